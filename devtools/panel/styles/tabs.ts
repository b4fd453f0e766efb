/** The lists, the detail panes, and what each tab adds. */
export const TAB_STYLES = `
.split { flex: 1; min-width: 0; display: flex; }
.pane { flex: 1; min-width: 0; min-height: 0; display: flex; flex-direction: column; container: pane / inline-size; }
.toolbar { display: flex; flex: none; align-items: center; gap: 6px; padding: 6px 8px; border-bottom: 1px solid var(--line); }
.toolbar h3 { padding: 0 4px; }
.toolbar.wrapping { flex-wrap: wrap; }
.statuses { display: flex; gap: 4px; margin-left: auto; }
.statuses .button { gap: 5px; padding: 0 3px 0 8px; font-variant-numeric: tabular-nums; }
.statuses .badge { padding: 0 5px; }
.tally, .toolbar [data-end] { margin-left: auto; }
.tally { padding: 0 4px; color: var(--faint); white-space: nowrap; font-variant-numeric: tabular-nums; }
.empty {
  position: absolute; inset: 0; display: flex; flex-direction: column; align-items: center; justify-content: center;
  gap: 4px; padding: 8px 16px; color: var(--faint); text-align: center; pointer-events: none;
}
.empty * { pointer-events: auto; }

.list { position: relative; flex: 1; min-height: 0; }
.scroller { position: absolute; inset: 0; overflow: hidden auto; overscroll-behavior: contain; overflow-anchor: none; contain: strict; scrollbar-gutter: stable; }
.scroller > div { position: relative; }
.scroller[aria-activedescendant]:focus-visible { outline: 0; }
.scroller:focus-visible [aria-selected=true] { outline: 1px solid var(--accent); outline-offset: -1px; }
.row, .columns { display: grid; align-items: center; column-gap: 10px; padding: 0 12px; white-space: nowrap; }
.columns { flex: none; height: 24px; overflow: hidden; scrollbar-gutter: stable; border-bottom: 1px solid var(--line); color: var(--faint); font-size: 11px; font-weight: 500; }
.row { position: absolute; left: 0; right: 0; height: 26px; border-bottom: 1px solid var(--hairline); cursor: default; contain: strict; }
.row.refused { background: color-mix(in srgb, var(--bad) 6%, transparent); }
.row[aria-selected=false]:hover { background: var(--hover); }
.row[aria-selected=true] { background: var(--chosen); box-shadow: inset 2px 0 var(--accent); }
.what, .value, .key { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: pre; font: var(--mono); }
.row .time, .row .figure { color: var(--faint); font-size: 11px; font-variant-numeric: tabular-nums; }
.figure { text-align: right; }
.entry { grid-template-columns: 76px 74px minmax(0, 1fr) 84px 58px; }
.query { grid-template-columns: 94px minmax(0, 1fr) 54px 54px 48px; }
.subject { display: flex; align-items: center; gap: 8px; min-width: 0; }
.frame { grid-template-columns: 78px 12px 80px minmax(0, 1fr); column-gap: 8px; }
.write { grid-template-columns: minmax(0, 1fr) 62px 38px; }
.direction { display: flex; color: var(--tone); }
.direction .icon { width: 13px; }

.detail { position: relative; flex: 0 0 clamp(390px, 36%, 620px); min-width: 0; min-height: 0; display: flex; flex-direction: column; border-left: 1px solid var(--line); }
.detail.vacant { background: var(--raised); }
.body { flex: 1; min-height: 0; padding: 10px 14px 14px; overflow: auto; overscroll-behavior: contain; overflow-wrap: anywhere; }
.body > * + * { margin-top: 8px; }
.body h2 { max-height: 54px; overflow: hidden; font: var(--mono); font-size: 13px; font-weight: 600; }
.body h2 .faint { font-weight: 400; }
.explorer { display: flex; flex-direction: column; padding-bottom: 0; }
.explorer > * { flex: none; }
.explorer > * + * { margin-top: 4px; }
.explorer .data { flex: 1 0 112px; display: flex; flex-direction: column; }
.data select { height: 22px; }
.data .list { margin: 2px -14px 0; border-top: 1px solid var(--line); }
.why .toolbar { min-height: 39px; padding-left: 14px; }
.why .body > * + * { margin-top: 6px; }
.cause { display: flex; align-items: center; gap: 8px; width: 100%; height: 28px; margin-bottom: 3px; padding: 0 8px 0 5px; border: 1px solid var(--line); border-radius: 6px; background: none; text-align: left; }
button.cause { cursor: pointer; }
button.cause:hover { background: var(--hover); }
.cause .what { flex: 1; }
.cause .time { flex: none; margin-left: auto; color: var(--faint); font-size: 11px; font-variant-numeric: tabular-nums; }
.heading h3 { flex: none; }
.heading { display: flex; align-items: center; justify-content: space-between; gap: 8px; min-height: 26px; }
.summary { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 10px; font-variant-numeric: tabular-nums; }
.callout { padding: 5px 10px; border-radius: 6px; color: var(--tone); background: var(--tint); }
.diff { margin-bottom: 6px; overflow: hidden; border: 1px solid var(--line); border-radius: 6px; font: var(--mono); }
.diff > * { padding: 2px 10px; }
.where { color: var(--faint); background: var(--raised); }
.diff ins, .diff del { display: flex; text-decoration: none; white-space: pre-wrap; background: var(--tint); }
.sign { flex: none; color: var(--tone); user-select: none; }
.chips { display: flex; flex-wrap: wrap; gap: 4px; list-style: none; }
.chips li { padding: 1px 7px; border: 1px solid var(--line); border-radius: 5px; font: var(--mono); }
.json { padding: 8px 10px; border-radius: 6px; background: var(--raised); white-space: pre-wrap; }
.string { color: var(--good); }
.number { color: var(--accent); }
.boolean { color: var(--violet); }
.object { color: var(--faint); }
.facts > div { display: flex; gap: 10px; padding: 2px 0; font-variant-numeric: tabular-nums; }
.facts dt { flex: 0 0 96px; color: var(--faint); }
.facts dd { min-width: 0; overflow-wrap: anywhere; }

.row.node { display: flex; column-gap: 8px; padding: 0 8px; border: 0; }
.twisty {
  position: relative; flex: none; height: 100%; margin-right: -6px; padding-right: 20px;
  background: linear-gradient(90deg, #0000 9px, var(--line) 0 10px, #0000 0) 0 / 16px content-box;
}
[aria-expanded] .twisty::after {
  content: ''; position: absolute; top: 10px; right: 8px; width: 6px; height: 6px; rotate: -45deg;
  border: solid var(--faint); border-width: 0 1.5px 1.5px 0;
}
[aria-expanded=true] .twisty::after { top: 8px; right: 7px; rotate: 45deg; }
.key { flex: none; max-width: 55%; }
.key:has(+ .value:not(.object))::after { content: ':'; color: var(--faint); }
.key.gone { color: var(--faint); text-decoration: line-through; }
.size { flex: none; }
.node .tally { flex: none; }
.node .tally:has(+ .actions) { display: none; }
.flash { position: absolute; z-index: -1; inset: 0; opacity: 0; background: var(--flash); }
.actions { display: flex; flex: none; margin-left: auto; }
.actions .tool { height: 22px; }
.editor { display: flex; flex: 1; align-items: center; gap: 6px; min-width: 0; }
.editor input { flex: 0 1 360px; min-width: 50px; font: var(--mono); }
.editor .name { flex-basis: 140px; }
.editor [aria-invalid=true] { outline-color: var(--bad); }
.editor span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.editor select { flex: none; }
.row .editor :is(input, button, select) { height: 22px; }
.travel { display: flex; align-items: center; gap: 6px; padding: 5px 8px; border-top: 1px solid var(--line); background: var(--raised); }
.travel.past { background: #f9ab0029; }
.travel input { flex: 1 1 60px; min-width: 0; accent-color: var(--accent); }
.moment { display: flex; flex: 0 0 34%; align-items: center; gap: 8px; min-width: 0; padding-left: 8px; white-space: nowrap; font-variant-numeric: tabular-nums; }
.moment code { overflow: hidden; text-overflow: ellipsis; color: var(--faint); }

.storage { flex: 1; min-width: 0; display: flex; flex-direction: column; }
.storage > .toolbar { padding-left: 12px; }
.storage .split { position: relative; min-height: 0; }
.storage .pane + .pane { border-left: 1px solid var(--line); }
.storage .pane .toolbar { padding: 3px 8px; background: var(--raised); white-space: nowrap; }
.storage .tally { overflow: hidden; text-overflow: ellipsis; }
.stored { grid-template-columns: minmax(0, 1fr) 72px 62px; }
.clearing { display: flex; gap: 6px; margin-left: auto; }
.question { flex: 100%; flex-wrap: wrap; justify-content: end; gap: 6px; margin: 0 -8px -6px -12px; padding-block: 6px; }
.question span { flex: 1 1 320px; }

.network { flex: 1; min-width: 0; display: grid; grid-template: minmax(0, 1fr) / 310px minmax(250px, 3fr) minmax(0, 5fr); }
.cards { display: flex; flex-direction: column; min-width: 0; overflow: auto; overscroll-behavior: contain; border-right: 1px solid var(--line); }
.cards > section { flex: none; padding: 6px 12px 10px; }
.cards > section + section { border-top: 1px solid var(--line); }
.cards section > .button { width: 100%; margin-top: 6px; }
.setting { display: flex; align-items: center; justify-content: space-between; height: 28px; }
.legend { display: flex; gap: 12px; font-variant-numeric: tabular-nums; }
.plot { display: grid; grid-template: 84px auto / auto minmax(0, 1fr); gap: 4px 8px; margin-top: 10px; color: var(--faint); font-size: 10.5px; line-height: 12px; }
.axis { display: flex; flex-direction: column; justify-content: space-between; margin: -6px 0; text-align: right; }
.span { grid-column: 2; display: flex; justify-content: space-between; }
.plot svg { width: 100%; height: 100%; overflow: visible; }
.plot path { fill: none; stroke: var(--tone); stroke-linecap: round; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.plot .grid { stroke: var(--line); }
.plot .line { stroke-width: 1.5; }
.plot .dots { stroke-width: 5; }
.cards > .outbox { flex: 1 0 110px; display: flex; flex-direction: column; padding-bottom: 0; }
.outbox .list { margin: 0 -12px; }
.drawer { flex: 1; min-height: 0; display: flex; flex-direction: column; border-top: 1px solid var(--line); background: var(--raised); }
.drawer .toolbar { padding: 2px 8px 2px 12px; }
.drawer .body { padding: 0 2px; }

@container panel (width < 960px) {
  .network { grid-template: auto 340px / repeat(2, minmax(0, 1fr)); overflow: auto; overscroll-behavior: contain; }
  .cards { overflow: visible; border-bottom: 1px solid var(--line); }
  .network .frames { grid-column: 1 / -1; }
}
@container panel (width >= 760px) {
  .state-tab .actions > :first-child, .why [data-end] { display: none; }
}
@container panel (width < 760px) {
  .state-tab[data-why=false] .detail, .state-tab[data-why=true]:has(.why) .travel:not(.past) { display: none; }
  .split { flex-direction: column; }
  .detail { flex: 1.25 1 0; border-top: 1px solid var(--line); border-left: 0; }
  .detail .toolbar { background: var(--raised); }
  .detail.vacant, .split:has(.explorer) .columns { display: none; }
  .detail:has(.explorer) { flex-grow: 1.8; }
  .storage .pane + .pane { border-top: 1px solid var(--line); border-left: 0; }
}
@container panel (width < 520px) {
  .cause:has(.state) .time, .node:has(.actions) .value.faint { display: none; }
  .network { grid-template: auto auto 340px / minmax(0, 1fr); }
  .cards { border-right: 0; }
  .detail .button .icon, .travel .button .icon, .moment :not(b) { display: none; }
}
@container pane (width < 640px) {
  .travel { flex-wrap: wrap; }
  .travel input { flex-basis: calc(100% - 80px); }
  .moment { flex: 1 1 90px; overflow: hidden; padding-left: 4px; }
}
@container pane (width < 560px) {
  .statuses { flex: 100%; }
  .statuses .button { flex: auto; }
  .wrapping .search { max-width: none; }
  .entry { grid-template-columns: 76px minmax(0, 1fr) 82px; column-gap: 8px; }
  .entry .time, .trip { display: none; }
  .query { grid-template-columns: minmax(62px, max-content) minmax(0, 1fr) 46px; column-gap: 6px; }
  .query .watchers { display: none; }
  .content > .split:not(.state-tab) .pane .tally { width: 0; padding: 0; overflow: hidden; }
  .split .toolbar { gap: 4px; }
  .split select { min-width: 0; padding: 0 2px; }
}
@container pane (width < 440px) {
  .frame { grid-template-columns: 12px 66px minmax(0, 1fr); }
  .frame .time { display: none; }
}
`

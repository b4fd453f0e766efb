import { MONO, SANS } from './fonts.js'

const LIGHT = `
  color-scheme: light;
  --back: #fff; --raised: #f6f8fa; --hover: #f0f3f7; --line: #dfe4ea; --hairline: #edf0f4;
  --text: #1a2230; --faint: #5d6879; --chosen: #e3eefe;
  --accent: #1760d0; --good: #14743a; --bad: #c4262e; --warn: #8f5a00;
  --violet: #7440cf; --teal: #0a6f80; --flash: #ffd84d80;
`

const DARK = `
  color-scheme: dark;
  --back: #10141c; --raised: #171d28; --hover: #1b2230; --line: #2a3342; --hairline: #1b222e;
  --text: #e2e8f2; --faint: #909db1; --chosen: #182d4d;
  --accent: #6cb0ff; --good: #56d188; --bad: #ff8585; --warn: #f0b849;
  --violet: #bb9cff; --teal: #4fd0dd; --flash: #e0a92e60;
`

/** The themes, the panel's frame and the controls. Sizes are in px: rem would follow the page. */
export const FRAME_STYLES = `
.root {
  ${LIGHT}
  --mono: 12px/18px ${MONO};
  font: 12px/18px ${SANS};
  color: var(--text);
  -webkit-font-smoothing: antialiased;
}
.root[data-theme=dark] { ${DARK} }
@media (prefers-color-scheme: dark) { .root[data-theme=system] { ${DARK} } }

.root *, .root ::before, .root ::after { box-sizing: border-box; }
.root * { scrollbar-width: thin; scrollbar-color: var(--line) transparent; }
:where(.root) :where(h2, h3, p, dl, dd, ul, pre, form) { margin: 0; padding: 0; }
:where(.root) :where(button, input, select) { font: inherit; color: inherit; margin: 0; }
:where(.root) :focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
code, pre { font: var(--mono); }
b, strong { font-weight: 600; }
h3 { font-size: 11px; font-weight: 600; letter-spacing: .05em; text-transform: uppercase; color: var(--faint); }

.good { --tone: var(--good); --tint: #22c55e24; }
.bad { --tone: var(--bad); --tint: #f43f4e1f; }
.warn { --tone: var(--warn); --tint: #f9ab0029; }
.accent { --tone: var(--accent); --tint: #3b8cf624; }
.violet { --tone: var(--violet); --tint: #9561f624; }
.teal { --tone: var(--teal); --tint: #10b8d024; }
.plain { --tone: var(--faint); --tint: #8291a824; }
.faint { color: var(--faint); }
.reason { color: var(--bad); }

.panel {
  position: fixed; right: 0; bottom: 0; display: flex; flex-direction: column;
  background: var(--back); box-shadow: 0 0 24px #0002; container: panel / inline-size;
}
.panel[data-side=bottom] { left: 0; min-height: 200px; max-height: calc(100dvh - 40px); border-top: 1px solid var(--line); }
.panel[data-side=right] { top: 0; min-width: 320px; max-width: calc(100vw - 40px); border-left: 1px solid var(--line); }
.panel[data-side=window] { inset: 0; box-shadow: none; }
.resizer { position: absolute; z-index: 2; touch-action: none; }
.resizer:hover, .resizer:focus-visible { background: var(--accent); outline: 0; }
[data-side=bottom] .resizer { inset: -4px 0 auto; height: 6px; cursor: ns-resize; }
[data-side=right] .resizer { inset: 0 auto 0 -4px; width: 6px; cursor: ew-resize; }
.content { position: relative; flex: 1; min-height: 0; display: flex; }

.header {
  display: flex; align-items: center; column-gap: 16px; padding: 0 8px 0 12px;
  background: var(--raised); border-bottom: 1px solid var(--line);
}
.brand { display: flex; align-items: center; gap: 8px; font-size: 14px; font-weight: 650; letter-spacing: -.01em; }
.brand .icon {
  width: 22px; height: 22px; padding: 3px; border-radius: 6px; stroke-width: 2.4;
  color: #fff; background: linear-gradient(140deg, #0891b2, #2556d8);
}
.tabs { display: flex; }
.tabs button {
  display: flex; align-items: center; justify-content: center; gap: 6px; height: 38px; padding: 0 12px;
  border: 0; background: none; color: var(--faint); font-size: 13px; font-weight: 500; cursor: pointer;
}
.tabs button:hover { color: var(--text); }
.tabs [aria-selected=true] { color: var(--text); box-shadow: inset 0 -2px var(--accent); }
.count { min-width: 18px; padding: 0 5px; border-radius: 9px; background: var(--line); font-size: 10.5px; line-height: 16px; }
.tools { display: flex; flex: 1; align-items: center; justify-content: end; gap: 2px; height: 38px; min-width: 0; }
.tools select { margin-right: 6px; min-width: 0; max-width: 160px; }
.health { display: flex; align-items: center; margin-right: 10px; color: var(--faint); white-space: nowrap; font-variant-numeric: tabular-nums; }
.health::before, .state::before {
  content: ''; display: inline-block; flex: none; width: 7px; height: 7px; margin-right: 6px;
  border-radius: 50%; background: var(--tone);
}

.icon { flex: none; width: 15px; height: 15px; fill: none; stroke: currentColor; stroke-width: 1.9; stroke-linecap: round; stroke-linejoin: round; }
.button, .tool {
  display: inline-flex; flex: none; align-items: center; justify-content: center; gap: 6px; height: 26px;
  border: 1px solid transparent; border-radius: 6px; background: none; white-space: nowrap; cursor: pointer;
}
.button { padding: 0 9px; border-color: var(--line); background: var(--back); color: var(--text); font-weight: 500; }
.tool { width: 26px; padding: 0; color: var(--faint); }
.button:hover:enabled { border-color: var(--faint); }
.tool:hover:enabled { background: var(--line); color: var(--text); }
.button:disabled, .tool:disabled, .tool[aria-busy=true] { opacity: .45; cursor: default; }
.button[aria-pressed=true], .tool[data-on=true] { border-color: var(--accent); background: var(--chosen); color: var(--accent); }
.link { padding: 0; border: 0; background: none; color: var(--accent); cursor: pointer; }
.link:hover { text-decoration: underline; }
select { text-overflow: ellipsis; }
select, .search input, .editor input { height: 26px; padding: 0 6px; border: 1px solid var(--line); border-radius: 6px; background: var(--back); }
::placeholder { color: var(--faint); }
.search { position: relative; flex: 1 1 90px; max-width: 280px; }
.search .icon { position: absolute; top: 6px; left: 7px; color: var(--faint); }
.search input { width: 100%; padding-left: 27px; appearance: none; text-overflow: ellipsis; }
[role=switch] {
  appearance: none; width: 30px; height: 18px; border-radius: 9px; cursor: pointer; outline-offset: 2px;
  background: radial-gradient(circle at 9px, #fff 6px, #fff0 7px) no-repeat color-mix(in srgb, var(--faint) 55%, transparent);
  transition: background-position .12s;
}
[role=switch]:checked { background-color: #d98a06; background-position: 12px; }
@media (forced-colors: active) { [role=switch] { appearance: auto; } [aria-selected=true] { outline: 1px solid; outline-offset: -1px; } }

.badge {
  flex: none; justify-self: start; padding: 0 7px; border-radius: 5px; white-space: nowrap;
  font: 550 11px/18px ${SANS};
  color: var(--tone); background: var(--tint);
}
.state { color: var(--tone); white-space: nowrap; }
.state::before { margin-bottom: 1px; }
.state.plain::before { opacity: .5; }

.strip {
  display: flex; align-items: center; justify-content: space-between; gap: 12px; padding: 3px 8px 3px 12px;
  color: var(--tone); background: var(--tint); overflow-wrap: anywhere;
}
.strip .button { height: 22px; }
.notice {
  position: absolute; z-index: 3; right: 12px; bottom: 44px; display: flex; align-items: center; gap: 8px;
  max-width: min(520px, 100% - 24px); padding: 5px 5px 5px 12px; overflow-wrap: anywhere;
  border: 1px solid var(--tone); border-radius: 8px; box-shadow: 0 4px 16px #0003;
  background: linear-gradient(var(--tint) 0 0) var(--back);
}
.notice span { max-height: 126px; overflow: auto; }

.previews:not(:empty) {
  position: fixed; inset: 0; display: flex; flex-direction: column; align-items: center;
  border: 3px solid #f5a623; pointer-events: none;
}
.preview-mark {
  display: flex; align-items: center; gap: 10px; padding: 3px 6px 6px 14px; border-radius: 0 0 10px 10px;
  color: #261800; background: #f5a623; pointer-events: auto;
}

@container panel (width < 760px) {
  .header { flex-wrap: wrap; column-gap: 8px; }
  .tabs { order: 1; flex: 100%; }
  .tabs button { flex: auto; height: 32px; padding: 0 4px; }
  .tools { height: 34px; }
}
@container panel (width < 520px) {
  .tabs button { gap: 3px; padding: 0 2px; font-size: 12px; }
  .health { margin-right: 0; }
  .health span { display: none; }
}
`

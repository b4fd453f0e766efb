import { useContext, useEffect, useLayoutEffect, useState } from 'react'
import type { RiptideClient } from '../src/client/client.js'
import { ScopeContext } from '../src/react/context.js'
import { RiptideError, show } from '../src/tree/error.js'
import { warnOfUnknown } from '../src/tree/option-names.js'
import { joinDock, type LoadPanel } from './dock/dock.js'
import type { Corner, Theme } from './dock/preferences.js'
import { Session } from './record/session.js'

/** All instances on a page share one panel. The first gives its `position`, `theme` and `defaultOpen`. */
export interface RiptideDevtoolsProps {
  /** Default: the client of the nearest provider. */
  client?: RiptideClient | undefined
  /** Labels the client in the panel's picker, and in exports. */
  name?: string | undefined
  /** The corner of the button. Default: 'bottom-right'. */
  position?: Corner | undefined
  /** The theme until the user picks one. Default: 'system'. */
  theme?: Theme | undefined
  /** Whether the panel is open until the user closes it. Default: `false`. */
  defaultOpen?: boolean | undefined
  /** How many timeline entries, and how many frames, are kept. Default: 2,000. */
  historyLimit?: number | undefined
}

/** @internal Makes the component. `load` is passed in, so that an entry can leave its import out. */
export function createDevtools(load: LoadPanel): (props: RiptideDevtoolsProps) => null {
  // React 18 warns of a layout effect on a server.
  const useEarlyEffect = typeof document === 'undefined' ? useEffect : useLayoutEffect

  return function RiptideDevtools(props) {
    if (process.env.NODE_ENV !== 'production') {
      warnOfUnknown('RiptideDevtools', props, {
        client: 1,
        name: 1,
        position: 1,
        theme: 1,
        defaultOpen: 1,
        historyLimit: 1,
      })
    }
    const { name, position, theme, defaultOpen, historyLimit = 2000 } = props
    const provided = useContext(ScopeContext)?.client
    const client = props.client ?? provided
    const [seat] = useState(() => ({}))
    if (!client) {
      const remedy = 'Put it inside <RiptideProvider>, or give it a client.'
      throw new RiptideError('no_provider', `<RiptideDevtools> has no client. ${remedy}`)
    }
    if (!Number.isInteger(historyLimit) || historyLimit < 1) {
      const message = `historyLimit must be a whole number from 1, not ${show(historyLimit)}.`
      throw new RiptideError('invalid_option', message)
    }

    // Recording starts ahead of the app's effects. The later effect holds it too, since Suspense
    // undoes layout effects whenever it shows a fallback.
    useEarlyEffect(() => Session.of(client).retain(historyLimit), [client, historyLimit])
    useEffect(() => {
      const session = Session.of(client)
      const release = session.retain(historyLimit)
      const leave = joinDock(seat, { session, name, position, theme, defaultOpen }, load)
      return () => {
        leave()
        release()
      }
    }, [seat, client, historyLimit, name, position, theme, defaultOpen])
    return null
  }
}

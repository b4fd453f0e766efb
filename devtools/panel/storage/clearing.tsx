import { useRef, useState, type ReactElement } from 'react'
import type { Device } from '../../../src/persistence/device.js'
import { clearUnlessGrown, readStored, type Stored } from '../../model/stored.js'
import { count, plural } from '../../model/text.js'
import { Button } from '../controls.js'
import { useWorkspace } from '../view.js'

function warning({ writeKeys, otherWrites }: Stored): string {
  if (!writeKeys.size) return 'No unsent write is stored.'
  const others = otherWrites ? `, ${count(otherWrites)} by other users` : ''
  return `This deletes ${plural(writeKeys.size, 'write')} that the server has not answered${others}.`
}

/** The two ways to clear a device. The one that can take unsent writes says so first. */
export function Clearing(props: { device: Device; onCleared(): void }): ReactElement {
  const { device, onCleared } = props
  const { say, complain, attempt } = useWorkspace()
  /** What the user is being asked about. */
  const [asked, setAsked] = useState<Stored>()
  const opener = useRef<HTMLDivElement>(null)

  async function clearCache(): Promise<void> {
    await device.handle.clearCache()
    onCleared()
    say('Cleared the cached data. The writes stay.')
  }

  function close(): void {
    setAsked(undefined)
    opener.current!.querySelector<HTMLElement>('[aria-haspopup]')!.focus()
  }

  async function clearAll(): Promise<void> {
    const grown = await clearUnlessGrown(device, asked!)
    onCleared()
    if (grown) {
      setAsked(grown)
      return complain('Nothing was deleted, since more writes have been stored meanwhile.')
    }
    if (opener.current) close()
    say('Cleared everything.')
  }

  return (
    <>
      <div className="clearing" ref={opener}>
        <Button onClick={() => attempt(clearCache())}>Clear cached data</Button>
        <Button aria-haspopup="dialog" onClick={() => attempt(readStored(device).then(setAsked))}>
          Clear everything…
        </Button>
      </div>
      {asked && (
        <div
          className={`strip question ${asked.writeKeys.size ? 'bad' : 'warn'}`}
          role="alertdialog"
          aria-label="Clear everything?"
          aria-describedby="clearing"
          onKeyDown={(event) => {
            if (event.key !== 'Escape') return
            event.preventDefault()
            close()
          }}
        >
          <span id="clearing">
            <b>{warning(asked)}</b> Until its client next connects, no tab saves anything, so a
            reload loses each write that is still unanswered.
          </span>
          <Button autoFocus onClick={close}>
            Cancel
          </Button>
          <Button onClick={() => attempt(clearAll())}>
            {asked.writeKeys.size
              ? `Delete the data and ${plural(asked.writeKeys.size, 'write')}`
              : 'Delete the data'}
          </Button>
        </div>
      )}
    </>
  )
}

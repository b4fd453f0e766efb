import type { ReactElement } from 'react'
import logo from '../logo.svg'
import { USERS } from '../schema.js'
import { Hints } from './hints.js'
import { Pane } from './pane.js'

export function App(): ReactElement {
  return (
    <div className="page">
      <header className="masthead">
        <img src={logo} alt="" width={40} height={40} />
        <div>
          <h1>Riptide playground</h1>
          <p>Two users, two WebSockets, one tree. Change anything on either side.</p>
        </div>
      </header>
      <main className="panes">
        {USERS.map((user) => (
          <Pane key={user} user={user} />
        ))}
      </main>
      <Hints />
    </div>
  )
}

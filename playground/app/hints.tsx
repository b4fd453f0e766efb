import type { ReactElement } from 'react'

const HINTS = {
  'Work offline': 'Switch one side off, make changes and reload the page. Then switch it back on.',
  'Get refused': 'Change the locked task. It shows at once, until a rule on the server says no.',
  'Vote twice': 'Vote on both sides while one is offline. Increments add up, and none is lost.',
  'Sort 100,000 rows':
    'Open Explore on both sides and like a post. Only the rows that show are sent.',
  'Look inside':
    'The button in the corner opens the devtools. Ask them why a value is on your screen.',
}

export function Hints(): ReactElement {
  return (
    <aside className="hints" aria-label="Things to try">
      {Object.entries(HINTS).map(([title, text]) => (
        <div key={title}>
          <h2>{title}</h2>
          <p>{text}</p>
        </div>
      ))}
    </aside>
  )
}

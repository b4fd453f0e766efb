import type { ReactNode } from 'react'
import { getSession } from '@/lib/session'
import { Providers } from './providers'

export default async function Layout({ children }: { children: ReactNode }) {
  const { user, token } = await getSession()
  return (
    <html lang="en">
      <body>
        <Providers key={user} url={process.env.RIPTIDE_URL!} token={token}>
          {children}
        </Providers>
      </body>
    </html>
  )
}

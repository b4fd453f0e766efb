import { RiptideError, type Auth } from 'riptide-react'

export const login =
  (token: string): Auth =>
  async ({ call }) => {
    const user = await call<string | null>('login', token)
    if (!user) throw new RiptideError('refused', 'The token is not valid.')
    return { user }
  }

import { cookies } from 'next/headers'

// Reading cookies makes Next.js render the route for each request, and not at build time.
export async function getSession() {
  const jar = await cookies()
  return { user: jar.get('user')?.value ?? '', token: jar.get('token')?.value ?? '' }
}

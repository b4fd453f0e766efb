'use client'
import type { ReactNode } from 'react'
import { RiptideProvider } from 'riptide-react'
import { login } from '@/lib/login'

export function Providers(props: { url: string; token: string; children: ReactNode }) {
  return (
    <RiptideProvider url={props.url} auth={login(props.token)}>
      {props.children}
    </RiptideProvider>
  )
}

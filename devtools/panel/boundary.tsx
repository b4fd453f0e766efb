import { Component, type ReactNode } from 'react'
import { show } from '../../src/tree/error.js'
import { Button, Empty } from './controls.js'

/** Keeps a fault in one tab from taking the panel with it, switches and all. */
export class Boundary extends Component<{ children: ReactNode; onReset(): void }> {
  override state: { failure?: string } = {}

  static getDerivedStateFromError(cause: unknown): Boundary['state'] {
    return { failure: cause instanceof Error ? cause.message : show(cause) }
  }

  override render(): ReactNode {
    if (this.state.failure === undefined) return this.props.children
    const reset = (): void => {
      this.props.onReset()
      this.setState({ failure: undefined })
    }
    return (
      <Empty title="This tab could not be shown">
        {this.state.failure}
        <Button onClick={reset}>Reset the view</Button>
      </Empty>
    )
  }
}

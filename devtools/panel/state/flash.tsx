import { useEffect, useRef, type ReactElement } from 'react'

/** Lights up its row once for each `stamp` at which the row is `fresh`. */
export function Flash({ stamp, fresh }: { stamp: number; fresh: boolean }): ReactElement {
  const element = useRef<HTMLSpanElement>(null)
  useEffect(() => {
    if (fresh)
      element.current!.animate?.({ opacity: [1, 0] }, { duration: 900, easing: 'ease-out' })
  }, [stamp, fresh])
  return <span ref={element} className="flash" />
}

import { LazyBody } from '../../protocol/format.js'
import { asMutation, type Edit } from '../../tree/edit.js'
import type { Path } from '../../tree/path.js'

function textOf(path: Path, half: unknown): string {
  if (half === undefined) return '{}'
  let text = JSON.stringify(half)
  for (let at = path.length; at--;) text = `{${JSON.stringify(path[at])}:${text}}`
  return text
}

/** The body of a named mutation, for a write that was made at a path. */
export class EditBody extends LazyBody {
  constructor(
    private readonly edit: Edit,
    private readonly client: string,
    private readonly id: number,
  ) {
    super()
  }

  toJSON(): unknown {
    return { ...asMutation(this.edit), client: this.client, id: this.id }
  }

  toText(): string {
    const { path, merge, remove } = this.edit
    const name = `"client":${JSON.stringify(this.client)},"id":${this.id}`
    return `{"merge":${textOf(path, merge)},"delete":${textOf(path, remove)},${name}}`
  }
}

import type { Mutation } from '../tree/apply.js'
import { asEdit, type Edit } from '../tree/edit.js'
import type { PathInput } from '../tree/path.js'
import type { QueryTree } from '../tree/query.js'
import type { Tree } from '../tree/record.js'
import { copyMutation } from '../tree/value.js'
import { Memory, type LocalStore, type Sync } from './memory.js'
import type { ReadOptions } from './read-query.js'
import type { Remote } from './remote.js'

/** A subclass may declare its two methods protected, which `Memory`'s public ones would forbid. */
const MemoryBase: typeof LocalStore = Memory

/** A local store over storage of your own. It loads the tree at first use, then saves each change. */
export abstract class Local extends MemoryBase {
  private loaded = false

  /** Applies a change to the storage. */
  protected abstract mutation_raw(mutation: Mutation): void
  /** Reads the storage. It is called once, with `{}`, for the whole tree. */
  protected abstract query_raw(query: QueryTree): Tree | undefined

  override query(query: QueryTree<ReadOptions> | PathInput, options?: ReadOptions): Tree {
    this.load()
    return super.query(query, options)
  }

  override query_path<Value = unknown>(path: PathInput, options?: ReadOptions): Value {
    this.load()
    return super.query_path(path, options)
  }

  override query_values<Value = unknown>(path: PathInput, options?: ReadOptions): Value[] {
    this.load()
    return super.query_values(path, options)
  }

  override query_keys(path: PathInput, options?: ReadOptions): string[] {
    this.load()
    return super.query_keys(path, options)
  }

  override sync(remote: Remote): Sync {
    this.load()
    return super.sync(remote)
  }

  /** @internal */
  override write(build: () => Edit): Promise<void> {
    this.load()
    return super.write(build)
  }

  /** Not in the constructor, where a subclass's fields are not yet set. */
  private load(): void {
    if (this.loaded) return
    const stored = copyMutation({ merge: this.query_raw({}) ?? {} }, 'local')
    this.loaded = true
    this.replica.writeLocal(asEdit(stored))
    this.onChange.add((mutation) => this.mutation_raw(mutation))
  }
}

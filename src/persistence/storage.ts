/** Reads and changes that take effect together, or not at all. Reads see earlier changes. */
export interface StorageTransaction {
  get(key: string): Promise<string | undefined>
  /** The entries whose keys start with `prefix`, in any order. */
  list(prefix: string): Promise<[key: string, value: string][]>
  put(key: string, value: string): void
  delete(key: string): void
}

/** A map from strings to strings that outlasts the page. Keys are printable ASCII. */
export interface PersistenceStorage {
  /**
   * Runs `work` apart from all other transactions, those of other tabs too, and resolves once its
   * changes are stored. `work` awaits nothing but the transaction. With `durable`, the changes
   * should also outlast a loss of power.
   */
  transact<Result>(
    work: (transaction: StorageTransaction) => Promise<Result>,
    options: { durable: boolean },
  ): Promise<Result>
  /** Calls `lost` when the entries may have been deleted from outside. Returns what stops that. */
  watch?(lost: () => void): () => void
  /** Frees what is open. The next `transact` opens it again. */
  close?(): void
}

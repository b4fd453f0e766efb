import type { Mutation } from './apply.js'
import type { PathInput } from './path.js'

/**
 * Declares the tree's type and the application's calls once, for the hooks, the client and the server:
 * `declare module 'riptide-react' { interface Register { tree: Tree; calls: Calls } }`
 */
export interface Register {}

/** A path whose parts may be missing while the query is disabled. */
export type HookPath = readonly (PathInput[number] | null | undefined)[]

type Declared = Register extends { tree: infer Tree } ? Tree : unknown

type Leaf = string | number | boolean | null | undefined | readonly unknown[] | Date

/** The path parts that lead into a value. Numbers and their strings name the same key. */
type KeyOf<Value> = Value extends Leaf
  ? never
  : number extends keyof Value
    ? string | number
    : string extends keyof Value
      ? string | number
      : Spellings<keyof Value>

type Spellings<Key> = Key extends number
  ? Key | `${Key}`
  : Key extends `${infer Digits extends number}`
    ? Key | Digits
    : Key & string

/** The type under a key. Of a union, only the members that have the key count. */
type Child<Value, Key> = Value extends Leaf
  ? never
  : Key extends keyof Value
    ? Value[Key]
    : number extends keyof Value
      ? Value[number & keyof Value]
      : Value[Spellings<Key> & keyof Value]

type Walk<Value, Path, Otherwise> = unknown extends Value
  ? Otherwise
  : Path extends readonly [infer Key, ...infer Rest]
    ? Walk<Child<Value, NonNullable<Key>>, Rest, Otherwise>
    : Path extends readonly []
      ? Exclude<Value, undefined>
      : Otherwise

/** The declared type at a path, or `Otherwise` where the declaration or the path does not tell. */
export type ValueAt<Path extends HookPath, Otherwise = unknown> = unknown extends Declared
  ? Otherwise
  : Walk<Declared, Path, Otherwise>

/** What the compiler asks for in place of a part that goes below a leaf. */
interface NoKeysBelowALeaf {
  readonly remove: 'this part'
}

/**
 * The path with each part replaced by the keys that may stand there, up to the first wrong one.
 * Only the given path is walked, so a wide or recursive tree costs nothing.
 */
type Allowed<Value, Path extends HookPath, Done extends unknown[] = []> = unknown extends Value
  ? readonly [...Done, ...Path]
  : Path extends readonly [infer Key, ...infer Rest extends HookPath]
    ? [KeyOf<Value>] extends [never]
      ? readonly [...Done, NoKeysBelowALeaf, ...Rest]
      : [NonNullable<Key>] extends [KeyOf<Value>]
        ? Allowed<Child<Value, NonNullable<Key>>, Rest, [...Done, KeyOf<Value> | Missing<Key>]>
        : readonly [...Done, KeyOf<Value>, ...Rest]
    : readonly [...Done, ...Path]

type Missing<Key> = Extract<Key, null | undefined>

/** `Path` if the declared tree has it. Otherwise a type against which the wrong part is reported. */
export type Checked<Path extends HookPath> = unknown extends Declared
  ? Path
  : [Path] extends [Allowed<Declared, Path>]
    ? Path
    : Allowed<Declared, Path>

/** The declared type of the children at a path. */
export type RowAt<Path extends HookPath, Otherwise = unknown> = unknown extends Declared
  ? Otherwise
  : RowOf<ValueAt<Path>, Otherwise>

type RowOf<Value, Otherwise> = unknown extends Value
  ? Otherwise
  : Value extends Leaf
    ? never
    : Exclude<Value[keyof Value], undefined>

/** What a merge takes: any of a branch's fields, at any depth. A leaf is written whole. */
export type Patch<Value> = unknown extends Value
  ? unknown
  : Value extends Leaf
    ? Value
    : { [Key in keyof Value]?: Patch<Value[Key]> | undefined }

type Marks<Value> = unknown extends Value
  ? unknown
  : Value extends Leaf
    ? never
    : { [Key in keyof Value]?: 1 | Marks<Value[Key]> | undefined }

/** A mutation of the declared tree. */
export type TreeMutation = unknown extends Declared
  ? Partial<Mutation>
  : { merge?: Patch<Declared>; delete?: Marks<Declared> }

/** As `ValueAt`, for a server, which may keep more than is declared. What it keeps there is unknown. */
export type ServerValueAt<Path extends HookPath> = [ValueAt<Path>] extends [never]
  ? unknown
  : ValueAt<Path>

/** The tree that a server starts with: any of what is declared, and any other top-level key. */
export type Seed = unknown extends Declared
  ? object
  : // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only `any` admits an interface.
    Patch<Declared> & Record<string, any>

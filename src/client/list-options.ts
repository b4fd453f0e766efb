import { toCriteria, type Criteria, type Scalar } from '../tree/criteria.js'
import { RiptideError, show } from '../tree/error.js'
import type { OptionNames } from '../tree/option-names.js'
import { toPath, type Path } from '../tree/path.js'
import { toRange, type Range, type ReversibleRange } from '../tree/range.js'

/** The fields of a row. Of a union, those of any member. */
type FieldOf<Row> = unknown extends Row
  ? string
  : Row extends Scalar | readonly unknown[]
    ? never
    : `${Extract<keyof Row, string | number>}`

type FieldValue<Row, Field> = Row extends unknown
  ? Field extends keyof Row
    ? Row[Field]
    : Field extends `${infer Digits extends number & keyof Row}`
      ? Row[Digits]
      : never
  : never

type ScalarOf<Value> = unknown extends Value ? Scalar : Extract<Value, Scalar>

type BoundOf<Value> = Value extends string ? string : Value extends number ? number : never

/** Tests of one field, which must all hold. A bound matches only values of its own type. */
interface Operators<Value> {
  gt?: BoundOf<Value> | undefined
  gte?: BoundOf<Value> | undefined
  lt?: BoundOf<Value> | undefined
  lte?: BoundOf<Value> | undefined
  in?: readonly Value[] | undefined
}

type Test<Value> = Value | Operators<Value> | undefined

type Conditions<Row> = {
  readonly [Field in FieldOf<Row>]?: Test<
    ScalarOf<unknown extends Row ? unknown : FieldValue<Row, Field>>
  >
}

type Order<Field> = Field | readonly [field: Field, direction: 'asc' | 'desc']

/** Which rows of a branch a list holds, and in what order. All of it may be new on each render. */
export interface ListOptions<Row = unknown> extends ReversibleRange {
  /** Values or operators by field, which must all hold; or a function of the row and its key. */
  where?: NoInfer<Conditions<Row>> | ((row: Row, key: string) => unknown) | undefined
  /** A field, and its direction. Ties, and a list without it, go by key. */
  orderBy?: NoInfer<Order<FieldOf<Row>>> | undefined
  /** The most rows in `data`. `count` disregards it. */
  limit?: number | undefined
  /** Turns the whole order round, ties included. */
  reverse?: boolean | undefined
  /** `false` reads once. Default: `true`. */
  subscribe?: boolean | undefined
}

export const LIST_OPTIONS: OptionNames<ListOptions> = {
  where: 1,
  orderBy: 1,
  limit: 1,
  reverse: 1,
  min: 1,
  max: 1,
  subscribe: 1,
}

/** What a list loads: its branch, between the bounds on its keys. */
export interface ListTarget {
  path: Path
  range: Range | undefined
  subscribe: boolean
}

/** A list's checked options. */
export interface ListPlan {
  target: ListTarget
  criteria: Criteria
  limit: number | undefined
}

/** Checks a list's path and options. */
export function planList(path: unknown, options: ListOptions<never> | undefined): ListPlan {
  options ??= {}
  if (typeof options !== 'object') {
    const message = `A list's options are an object, such as { where, orderBy }, not ${show(options)}.`
    throw new RiptideError('invalid_option', message)
  }
  const criteria = toCriteria(options)
  const range = toRange({ min: criteria.min, max: criteria.max })
  const target = { path: toPath(path), range, subscribe: options.subscribe ?? true }
  return { target, criteria, limit: options.limit ?? undefined }
}

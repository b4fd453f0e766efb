import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Overlay } from '../store/pending.js'
import { applyWrite } from '../store/replica.js'
import type { Port } from '../sync/port.js'
import { RiptideError } from '../tree/error.js'
import { decides } from '../tree/layers.js'
import { nodeAt, toPlain } from '../tree/node.js'
import { formatPath, matches, startsWith, toPath, type Path, type PathInput } from '../tree/path.js'
import { below, keysOfBoth } from '../tree/record.js'
import type { RiptideClient } from './client.js'

type Rule = readonly [pattern: Path, schema: StandardSchemaV1]

/** The paths that fit a pattern and that a write changes. */
function touched({ mutation, increments = [] }: Overlay, pattern: Path): Path[] {
  const walk = (path: Path, merge: unknown, remove: unknown): Path[] => {
    const part = pattern[path.length]
    if (part === undefined) return [path]
    return keysOfBoth(merge, remove)
      .filter((key) => part === '+' || part === key)
      .flatMap((key) => walk([...path, key], below(merge, key), below(remove, key)))
  }
  const counted = increments.map(({ path }) => path.slice(0, pattern.length))
  return [
    ...walk([], mutation.merge, mutation.delete),
    ...counted.filter((path) => matches(path, pattern)),
  ]
}

const pathOf = (base: Path, { path = [] }: StandardSchemaV1.Issue): Path => [
  ...base,
  ...path.map((part) => String(typeof part === 'object' ? part.key : part)),
]

/** Whether a write merges something at a path, or counts there. */
const reaches = ({ mutation, increments = [] }: Overlay, path: Path): boolean =>
  path.reduce(below, mutation.merge) !== undefined ||
  increments.some((counter) => startsWith(counter.path, path))

/** The codes by which Zod and ArkType say that a value is of the wrong kind, or has a key too many. */
const SHAPE_CODES: unknown[] = [
  ...['invalid_type', 'invalid_value', 'invalid_literal', 'invalid_enum_value', 'invalid_key'],
  ...['unrecognized_keys', 'domain', 'unit', 'proto', 'discriminant', 'undeclared'],
]

/** What libraries add to an issue. Standard Schema itself does not tell one kind from another. */
interface Detailed extends StandardSchemaV1.Issue {
  code?: unknown
  kind?: unknown
  /** Of a union in Zod: the issues of each option. */
  errors?: Detailed[][]
  /** Of a union in Valibot. */
  issues?: Detailed[]
}

/** Whether an issue would stay, whatever other fields the value turned out to have. */
function isOfShape({ code, kind, errors, issues }: Detailed): boolean {
  const here = (inner: Detailed): boolean => !inner.path?.length && isOfShape(inner)
  if (code === 'invalid_union') return !!errors?.length && errors.every((one) => one.some(here))
  return SHAPE_CODES.includes(code) || (kind === 'schema' && (issues ?? []).every(here))
}

function check(port: Port, write: Overlay, [pattern, schema]: Rule): void {
  const paths = touched(write, pattern)
  const after = paths.length && applyWrite(port.replica.visible, write)
  for (const path of paths) {
    const value = toPlain(nodeAt(after, path))
    // A write that needs a row which is missing will be refused for that.
    const missing = write.requires && nodeAt(port.replica.visible, path) === undefined
    const whole = decides(write.mutation, path) || (port.queries.peek(path).known && !missing)
    if (value === undefined && whole) continue
    const result = schema['~standard'].validate(value === undefined ? {} : value)
    if ('then' in result) {
      result.then(undefined, () => {})
      const message = `The schema for ${formatPath(pattern)} is asynchronous, or threw. A write shows at once, so its schema must answer at once.`
      throw new RiptideError('invalid_option', message, { path })
    }
    // Of a value that is not loaded, the fields that the write leaves alone may well be there.
    const issues = (result.issues ?? []).filter((issue) => {
      const at = pathOf(path, issue)
      return whole || decides(write.mutation, at) || (reaches(write, at) && isOfShape(issue))
    })
    if (!issues.length) continue
    const reasons = issues.map((issue) => `${formatPath(pathOf(path, issue))}: ${issue.message}`)
    const message = `The write does not fit the schema for ${formatPath(pattern)}. ${reasons.join('; ')}`
    throw new RiptideError('invalid_value', message, {
      path: pathOf(path, issues[0]!),
      cause: issues,
    })
  }
}

/**
 * Refuses each write that would leave a value that fails `schema` (Zod, Valibot or any other
 * Standard Schema) at a path that fits `pattern`, where '+' is any key. Returns what stops it.
 */
export function validateWrites(
  client: RiptideClient,
  pattern: PathInput,
  schema: StandardSchemaV1,
): () => void {
  if (typeof schema?.['~standard']?.validate !== 'function') {
    throw new RiptideError(
      'invalid_option',
      'validateWrites takes a Standard Schema, such as z.object({ … }).',
    )
  }
  const rule: Rule = [toPath(pattern), schema]
  return client.port.check((write) => check(client.port, write, rule))
}

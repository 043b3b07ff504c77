// Who may do what. A user is known by a token.
import { StreamscoreError } from '../base/errors.ts'
import { listOf } from '../base/text/list.ts'
import { oneLine } from '../base/text/terminal.ts'
import { isObject } from '../schemas/dataset/values.ts'

/** Each may do all that the one before may. */
export const ROLES = ['viewer', 'reviewer', 'admin'] as const
export type Role = (typeof ROLES)[number]

export interface Caller {
  /** Null for the single `--token`, and where there is no token at all. */
  name: string | null
  role: Role
}

export interface User extends Caller {
  token: string
}

export const LONGEST_NAME = 100
const KEYS = ['name', 'role', 'token']

export function isToken(text: string): boolean {
  return /^[!-~]+$/.test(text)
}

/** No message quotes a key or a role that is wrong, since a slip may have put a token there. */
function userOf(entry: unknown, refuse: (problem: string) => never): User {
  if (!isObject(entry) || Object.keys(entry).some((key) => !KEYS.includes(key)))
    refuse(`must have ${listOf(KEYS)}, and nothing else`)
  const [name, role, token] = KEYS.map((key) => {
    const value = entry[key]
    return typeof value === 'string' && value.trim() !== '' ? value.trim() : refuse(`has no ${key}`)
  })
  const known = ROLES.find((each) => each === role.toLowerCase())
  if (!known) refuse(`needs one of the roles ${listOf(ROLES, 'or')}`)
  if (name.length > LONGEST_NAME) refuse(`has a name of over ${LONGEST_NAME} characters`)
  if (!isToken(token)) refuse('needs a token that is one word of printable ASCII, to fit in a header')
  return { name, role: known, token }
}

/** The users of a YAML or JSON file: a list of `{name, role, token}`. */
export async function parseUsers(text: string, path: string): Promise<User[]> {
  const refuse = (problem: string): never => {
    throw new StreamscoreError('bad-config', `${path}: ${problem}.`)
  }
  const { parseDocument, visit } = await import('yaml')
  // In the failsafe schema every value is text, so a token of digits keeps its leading zeros.
  const document = parseDocument(text.replace(/^\uFEFF/, ''), { schema: 'failsafe' })
  const [fault] = [...document.errors, ...document.warnings]
  if (fault) refuse(`line ${fault.linePos?.[0].line} is not valid YAML. A token may need quotes`)
  visit(document, { Alias: () => refuse('a value starts with *. A token may need quotes') })
  const parsed: unknown = document.toJS()
  const entries = isObject(parsed) ? parsed.users : parsed
  if (!Array.isArray(entries) || entries.length === 0)
    return refuse(`expected a list of users, each with ${listOf(KEYS)}`)

  const users = entries.map((entry, i) => userOf(entry, (problem) => refuse(`user ${i + 1} ${problem}`)))
  for (const user of users) {
    const twin = users.find(({ token }) => token === user.token) as User
    if (twin !== user) refuse(`${oneLine(`${twin.name} and ${user.name}`)} have the same token`)
  }
  return users
}

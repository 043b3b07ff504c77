import type { Failure } from '../api/responses.ts'

/** Kept for the tab alone. It is never a cookie, so no other site can make the browser send it. */
const TOKEN_KEY = 'streamscore-token'
/** Longer than the server waits for its broker, so that its own explanation arrives first. */
const PATIENCE_MS = 12_000

export class ApiError extends Error {
  /** 0 when there was no answer. */
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

function storedToken(): string | null {
  return sessionStorage.getItem(TOKEN_KEY)
}

export function storeToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token)
}

export function signOut(): void {
  sessionStorage.removeItem(TOKEN_KEY)
  location.reload()
}

/** Leaves out the parameters that are empty. */
export function withQuery(path: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '')
  return `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`
}

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers)
  const token = storedToken()
  if (token) headers.set('authorization', `Bearer ${token}`)
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...init, headers }).catch(
    () => {
      throw new ApiError(0, 'The server does not answer.')
    },
  )
  if (response.ok) return response
  const failure: Partial<Failure> | null = await response.json().catch(() => null)
  throw new ApiError(response.status, failure?.error?.message ?? `The server answered ${response.status}.`)
}

export async function get<T>(path: string): Promise<T> {
  return (await request(path)).json()
}

export async function post<T>(path: string, body: object = {}): Promise<T> {
  const headers = { 'content-type': 'application/json' }
  return (await request(path, { method: 'POST', headers, body: JSON.stringify(body) })).json()
}

/** A plain link could not carry the token. */
export async function download(path: string, name: string): Promise<void> {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(await (await request(path)).blob())
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

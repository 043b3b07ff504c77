export interface Header {
  key: string
  value: Buffer | null
}

export interface NewRecord {
  key: Buffer | null
  value: Buffer | null
  headers?: readonly Header[] | undefined
  /** Milliseconds since 1970; now if absent. */
  timestamp?: number | undefined
}

/** Its buffers are views of a whole fetch: copy what you keep. */
export interface LogRecord extends NewRecord {
  offset: number
  timestamp: number
  /** Why the batch that held this record could not be unpacked. The record then has no key or value. */
  damage?: string
}

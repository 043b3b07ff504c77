import { messageOf, StreamscoreError } from './errors.ts'

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  EEXIST: 'a file of that name is in the way',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk is full, by its quota',
  EFBIG: 'the disk is full, by its limit on the size of a file',
}

/** Puts a file system error into plain words. */
export function fileError(action: 'read' | 'write', path: string, cause: unknown): StreamscoreError {
  if (cause instanceof StreamscoreError) return cause
  const code = (cause as NodeJS.ErrnoException).code ?? ''
  const message = `Cannot ${action} ${path}: ${CAUSES[code] ?? messageOf(cause)}.`
  return new StreamscoreError(code === 'ENOENT' ? 'not-found' : 'storage', message, { cause })
}

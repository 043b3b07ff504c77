import { isAscii, isUtf8 } from 'node:buffer'
import { setTimeout } from 'node:timers/promises'
import iconv from 'iconv-lite'
import { StreamscoreError } from '../../base/errors.ts'
import { guessCodePage } from './encoding/code-page.ts'
import { SEQUENCE_OR_STRAY, Utf8Evidence, wholeWords } from './encoding/evidence.ts'
import { withSignature } from './gzip.ts'
import { type Hints, looksBinary } from './row.ts'

const WINDOWS_1252 = iconv.decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), 'windows-1252')
/** How much of a pipe is held back while its encoding is in doubt. */
const MOST_HELD_BYTES = 1024 * 1024
/** And for how long, if its writer pauses. */
const PAUSE_MS = 1000

/** What a file with no byte-order mark is read as. */
export interface Decision {
  encoding: 'utf-8' | 'windows-1252'
  /** Another code page that it may be in. */
  otherwise?: string | undefined
}

/** UTF-8 that was edited on another system has a few bytes of Windows-1252, which are better read than lost. */
function decode(bytes: Buffer, { encoding }: Decision): string {
  if (isAscii(bytes)) return bytes.toString('latin1')
  if (encoding === 'windows-1252') return iconv.decode(bytes, encoding)
  if (isUtf8(bytes)) return bytes.toString()
  return bytes
    .toString('latin1')
    .replace(SEQUENCE_OR_STRAY, (found) =>
      found.length === 1 ? WINDOWS_1252[found.charCodeAt(0)] : Buffer.from(found, 'latin1').toString(),
    )
}

function westernEncoding({ sequences, strays }: Utf8Evidence): Decision {
  return { encoding: strays > sequences ? 'windows-1252' : 'utf-8' }
}

/** Fails for text that is clearly in neither UTF-8 nor Windows-1252. */
async function decide(evidence: Utf8Evidence, file: string): Promise<Decision> {
  const { sequences, strays } = evidence
  // What is not text at all is refused as such, once it has been decoded.
  const isText = !looksBinary(evidence.sample.replace(/[\x80-\x9f]/g, '?'))
  const guess = isText && strays > sequences ? await guessCodePage(evidence) : undefined
  if (!guess?.isClear) return { ...westernEncoding(evidence), otherwise: guess?.name }
  const cause = `${file} is neither UTF-8 nor Windows-1252: its text looks like ${guess.name}`
  throw new StreamscoreError(
    'bad-input',
    `${cause}. Add --encoding ${guess.name}, or the encoding that it was saved in.`,
  )
}

/** Decides from as much of a file as it takes. */
export async function decideEncoding(bytes: AsyncIterable<Buffer>, file: string): Promise<Decision> {
  const evidence = new Utf8Evidence()
  for await (const chunk of wholeWords(bytes)) {
    evidence.add(chunk)
    if (evidence.isEnough && evidence.strays > 0) break
  }
  return decide(evidence, file)
}

/** By the byte-order mark or, without one, by the zero bytes beside the first two characters. */
function wideEncodingOf(signature: string): string | undefined {
  if (signature.startsWith('fffe0000')) return 'utf-32le'
  if (signature.startsWith('0000feff')) return 'utf-32be'
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(signature)) return 'utf-16le'
  return /^(feff|00(?!00)..00(?!00)..)/.test(signature) ? 'utf-16be' : undefined
}

function withoutMark(text: string): string {
  return text.replace(/^\ufeff+/, '')
}

/** The text of a whole file in UTF-8, UTF-16, UTF-32 or Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
  const wide = wideEncodingOf(buffer.toString('hex', 0, 4))
  if (wide) return withoutMark(iconv.decode(buffer, wide))
  const evidence = new Utf8Evidence()
  evidence.add(buffer)
  return withoutMark(decode(buffer, westernEncoding(evidence)))
}

async function* decodeAs(
  chunks: AsyncIterable<Buffer>,
  encoding: string,
  { file, warn }: Hints,
): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding)
  for await (const chunk of chunks) {
    const text = decoder.write(chunk)
    if (text.includes('\ufffd') && !/^utf-(16|32)/.test(encoding) && !chunk.includes('\ufffd')) {
      warn(
        'encoding',
        `${file} has bytes that are not ${encoding}, and they were read as "\ufffd". Check --encoding.`,
      )
    }
    yield text
  }
  yield decoder.end() ?? ''
}

/** The chunks, and undefined whenever one is slow to come while `isWaiting`. */
async function* withPauses(
  chunks: AsyncGenerator<Buffer>,
  isWaiting: () => boolean,
): AsyncGenerator<Buffer | undefined> {
  let isPending = false
  try {
    for (;;) {
      const next = chunks.next()
      isPending = true
      if (isWaiting() && !(await Promise.race([next, setTimeout(PAUSE_MS, null, { ref: false })])))
        yield undefined
      const { done, value } = await next
      isPending = false
      if (done) return
      yield value
    }
  } finally {
    if (!isPending) await chunks.return(undefined)
  }
}

/**
 * UTF-8 passes straight through. The first bytes that may be anything else call for the decision, which then holds
 * for the rest: from `lookThrough` if the file can be read twice, and otherwise from the bytes that follow.
 */
async function* decodeDetected(
  bytes: AsyncIterable<Buffer>,
  { file, warn }: Hints,
  lookThrough?: () => Promise<Decision>,
): AsyncGenerator<string> {
  const evidence = new Utf8Evidence()
  let decision: Decision | undefined
  let held: Buffer[] = []
  let heldBytes = 0
  function* release(decided: Decision): Generator<string> {
    for (const chunk of held) {
      if (decided.encoding === 'utf-8' ? !isUtf8(chunk) : !isAscii(chunk)) {
        const what =
          decided.encoding === 'utf-8'
            ? 'has bytes that are not UTF-8, and they were'
            : 'is not UTF-8, and was'
        const other = decided.otherwise ? `, such as ${decided.otherwise}` : ''
        warn('encoding', `${file} ${what} read as Windows-1252. --encoding names another code page${other}.`)
      }
      yield decode(chunk, decided)
    }
    held = []
    heldBytes = 0
  }
  for await (const chunk of withPauses(wholeWords(bytes), () => held.length > 0)) {
    if (chunk) {
      held.push(chunk)
      heldBytes += chunk.length
      const isSurelyUtf8 =
        evidence.isEnough && evidence.sequences > 0 && evidence.strays === 0 && isUtf8(chunk)
      if (!decision && !isSurelyUtf8) evidence.add(chunk)
    }
    const isInDoubt = evidence.strays > 0 || (evidence.coincidences > 0 && evidence.sequences === 0)
    if (!decision && isInDoubt) {
      if (lookThrough) decision = await lookThrough()
      else if (!chunk || evidence.isEnough || heldBytes > MOST_HELD_BYTES)
        decision = await decide(evidence, file)
      else continue
    }
    yield* release(decision ?? { encoding: 'utf-8' })
  }
  if (held.length > 0) yield* release(await decide(evidence, file))
}

/** The text of a stream. A byte-order mark wins over `--encoding`. */
export async function* decodeChunks(
  source: AsyncIterable<Buffer>,
  hints: Hints,
  lookThrough?: () => Promise<Decision>,
): AsyncGenerator<string, void> {
  const { encoding } = hints
  if (encoding !== undefined && !iconv.encodingExists(String(encoding))) {
    const advice = 'such as utf-8, windows-1251 or shift_jis'
    throw new StreamscoreError('usage', `--encoding: expected an encoding ${advice}, not "${encoding}".`)
  }
  const [signature, bytes] = await withSignature(source)
  const name = signature.startsWith('efbbbf') ? undefined : (wideEncodingOf(signature) ?? encoding)
  let isFirst = true
  for await (const text of name ? decodeAs(bytes, name, hints) : decodeDetected(bytes, hints, lookThrough)) {
    yield isFirst ? withoutMark(text) : text
    isFirst &&= text === ''
  }
}

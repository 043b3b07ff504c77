import { isAscii, isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { StreamscoreError } from '../../base/errors.ts'

interface Decoder {
  write(bytes: Buffer): string
  end(): string | undefined
}

export interface DecodeOptions {
  /** The user's word for the encoding. A byte-order mark still wins. */
  encoding?: string | undefined
  /** Called when bytes that are not UTF-8 are read as Windows-1252. */
  onGuess?: () => void
}

/** In Latin-1 text: a well-formed UTF-8 sequence (Unicode's table 3-7), or else one high byte. */
const SEQUENCE_OR_STRAY =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|[\x80-\xff]/g

const WINDOWS_1252 = iconv.decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), 'windows-1252')

/** Files that were joined or edited on two systems hold both encodings, so each sequence is judged alone. */
function decodeMixed(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(SEQUENCE_OR_STRAY, (found) =>
      found.length === 1 ? WINDOWS_1252[found.charCodeAt(0)] : Buffer.from(found, 'latin1').toString(),
    )
}

/** Where a UTF-8 sequence starts that the end of `bytes` cuts short; their length if there is none. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back]
    if (byte < 0x80) break
    if (byte >= 0xc0) return back < Math.clz32(~byte << 24) ? bytes.length - back : bytes.length
  }
  return bytes.length
}

function utf8OrWindows1252(onGuess?: () => void): Decoder {
  let carried: Buffer = Buffer.alloc(0)
  const decode = (bytes: Buffer): string => {
    if (isAscii(bytes)) return bytes.toString('latin1')
    if (isUtf8(bytes)) return bytes.toString()
    onGuess?.()
    return decodeMixed(bytes)
  }
  return {
    write(chunk: Buffer): string {
      const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk
      const whole = wholeLength(bytes)
      carried = bytes.subarray(whole)
      return decode(bytes.subarray(0, whole))
    },
    end: () => decode(carried),
  }
}

/** By the byte-order mark or, without one, by the zero bytes beside the first two characters. */
function wideEncodingOf(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4)
  if (hex === 'fffe0000') return 'utf-32le'
  if (hex === '0000feff') return 'utf-32be'
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(hex)) return 'utf-16le'
  return /^(feff|00(?!00)..00(?!00)..)/.test(hex) ? 'utf-16be' : undefined
}

function decoderFor(head: Buffer, { encoding, onGuess }: DecodeOptions): Decoder {
  if (encoding !== undefined && !iconv.encodingExists(String(encoding))) {
    const advice = 'such as utf-8, windows-1251 or shift_jis'
    throw new StreamscoreError('usage', `--encoding: expected an encoding ${advice}, not "${encoding}".`)
  }
  const name = head.toString('hex', 0, 3) === 'efbbbf' ? undefined : (wideEncodingOf(head) ?? encoding)
  return name === undefined ? utf8OrWindows1252(onGuess) : iconv.getDecoder(name as iconv.Encoding)
}

function withoutMark(text: string): string {
  return text.replace(/^\ufeff+/, '')
}

/** The text of a whole file in UTF-8, UTF-16, UTF-32 or Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
  const decoder = decoderFor(buffer, {})
  return withoutMark(decoder.write(buffer) + (decoder.end() ?? ''))
}

/** The same for a stream, whose first chunk must hold four bytes if the stream does. */
export async function* decodeChunks(
  chunks: AsyncIterable<Buffer>,
  options: DecodeOptions,
): AsyncGenerator<string, void> {
  let decoder: Decoder | undefined
  for await (const chunk of chunks) {
    if (decoder) yield decoder.write(chunk)
    else {
      decoder = decoderFor(chunk, options)
      yield withoutMark(decoder.write(chunk))
    }
  }
  const rest = decoder?.end()
  if (rest) yield rest
}

import { Parser } from 'saxen'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'
import type { Archive } from '../zip/archive.ts'

export interface XmlHandler {
  open(name: string, attribute: (name: string) => string | undefined): void
  close?(name: string): void
  text?(text: string): void
  /** Hears, after each chunk, how much of the XML has been read. */
  progress?: ((share: number) => void) | undefined
  /** Asked after each chunk. */
  isDone?(): boolean
}

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }

/** saxen's own decoding breaks emoji, and it leaves line ends as they are written. */
function decoded(text: string): string {
  return text.replace(/\r\n?|&(#x?)?(\w+);/g, (found, number, name) => {
    if (name === undefined) return '\n'
    if (number) return String.fromCodePoint(Number.parseInt(name, number === '#x' ? 16 : 10))
    return Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : found
  })
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1)
}

/** Streams one XML file of a workbook. Names come without their namespace prefixes, which differ between writers. */
export async function walkXml(
  archive: Archive,
  path: string,
  file: string,
  handler: XmlHandler,
): Promise<void> {
  const parser = new Parser()
  parser.on('openTag', (name, attributes) =>
    handler.open(localName(name), (wanted) => {
      const all = attributes()
      const value =
        all[wanted] ??
        (wanted === 'id' ? Object.entries(all).find(([key]) => key.endsWith(':id'))?.[1] : undefined)
      return value?.includes('&') ? decoded(value) : value
    }),
  )
  parser.on('closeTag', (name) => handler.close?.(localName(name)))
  parser.on('text', (text) => handler.text?.(decoded(text)))
  parser.on('cdata', (text) => handler.text?.(text))
  let decoder: InstanceType<typeof TextDecoder> | undefined
  let read = 0
  try {
    for await (const chunk of archive.bytes(path)) {
      decoder ??= new TextDecoder({ 255: 'utf-16le', 254: 'utf-16be' }[chunk[0]] ?? 'utf-8')
      parser.write(decoder.decode(chunk, { stream: true }))
      read += chunk.length
      handler.progress?.(read / (archive.members.get(path)?.uncompressedSize ?? read))
      if (handler.isDone?.()) return
    }
    parser.end()
  } catch (cause) {
    if (cause instanceof StreamscoreError) throw cause
    const message = `${file} is a damaged workbook: ${path}: ${messageOf(cause)}. Save it again, or as CSV.`
    throw new StreamscoreError('bad-input', message, { cause })
  }
}

/** Collects a string's text from its runs. A phonetic guide (`rPh`) is not part of it. */
export class RichText {
  #text = ''
  #isText = false
  #isGuide = false

  open(name: string): void {
    if (name === 'rPh') this.#isGuide = true
    this.#isText = (name === 't' || name === 'v') && !this.#isGuide
  }

  close(name: string): void {
    if (name === 'rPh') this.#isGuide = false
    this.#isText = false
  }

  add(text: string): void {
    if (this.#isText) this.#text += text
  }

  /** The text so far, which starts afresh. `_x000D_` is how a workbook writes a character that XML cannot hold. */
  take(): string {
    const text = this.#text
    this.#text = ''
    return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))
  }
}

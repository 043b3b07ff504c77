import { posix } from 'node:path'
import type { Hints } from '../row.ts'
import type { Archive } from '../zip/archive.ts'
import { type DateSystem, kindOfFormat, type NumberKind } from './values.ts'
import { RichText, walkXml, type XmlHandler } from './xml.ts'

export const WORKBOOK_PATH = /^xl\/workbook[^/]*\.xml$/i

/** What the sheets of a workbook share. */
export interface Workbook {
  sheets: { name: string; path: string }[]
  strings: string[]
  /** By the number of a cell's style. */
  kinds: NumberKind[]
  dateSystem: DateSystem
}

function stringsHandler(strings: string[]): XmlHandler {
  const text = new RichText()
  return {
    open: (name) => text.open(name),
    text: (piece) => text.add(piece),
    close(name: string): void {
      text.close(name)
      if (name === 'si') strings.push(text.take())
    },
  }
}

function stylesHandler(kinds: NumberKind[]): XmlHandler {
  const codes = new Map<number, string | undefined>()
  let section = ''
  return {
    open(name, attribute): void {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(name)) section = name
      const id = Number(attribute('numFmtId') ?? 0)
      if (name === 'numFmt' && section === 'numFmts') codes.set(id, attribute('formatCode'))
      if (name === 'xf' && section === 'cellXfs') kinds.push(kindOfFormat(id, codes.get(id)))
    },
  }
}

export async function openWorkbook(archive: Archive, { file, loading }: Hints): Promise<Workbook> {
  const paths = [...archive.members.keys()]
  const stored = (path: string): string =>
    paths.find((other) => other.toLowerCase() === path.toLowerCase()) ?? path
  const main = paths.find((path) => WORKBOOK_PATH.test(path)) ?? ''
  const relations = new Map<string | undefined, { type: string; path: string }>()
  await walkXml(archive, stored(`xl/_rels/${posix.basename(main)}.rels`), file, {
    open(name, attribute): void {
      if (name !== 'Relationship') return
      const path = stored(posix.resolve('/xl', attribute('Target') ?? '').slice(1))
      relations.set(attribute('Id'), { type: posix.basename(attribute('Type') ?? ''), path })
    },
  })

  const workbook: Workbook = { sheets: [], strings: [], kinds: [], dateSystem: 1900 }
  await walkXml(archive, main, file, {
    open(name, attribute): void {
      if (name === 'workbookPr' && /^(1|true)$/i.test(attribute('date1904') ?? '')) workbook.dateSystem = 1904
      const relation = name === 'sheet' ? relations.get(attribute('id')) : undefined
      if (relation?.type === 'worksheet')
        workbook.sheets.push({ name: attribute('name') ?? '', path: relation.path })
    },
  })
  const handlers = { sharedStrings: stringsHandler(workbook.strings), styles: stylesHandler(workbook.kinds) }
  for (const [type, handler] of Object.entries(handlers)) {
    const path =
      [...relations.values()].find((relation) => relation.type === type)?.path ?? stored(`xl/${type}.xml`)
    if (archive.members.has(path)) await walkXml(archive, path, file, { ...handler, progress: loading })
  }
  return workbook
}

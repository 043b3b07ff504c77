import { readFileSync } from 'node:fs'
import { PassThrough } from 'node:stream'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { decodeChunks } from '../../../producers/files/encoding.ts'
import { openSource } from '../../../producers/files/source.ts'
import { caseFile } from '../../support/cases.ts'
import { scratchFile } from '../../support/scratch.ts'
import { csv, read, texts } from '../support.ts'

const saved = (encoding, ...some) => iconv.encode(csv([['id', 'violations'], ...some.entries()]), encoding)
const asFile = (content) => openSource(scratchFile('a', content))

test('bytes of Windows-1252 that happen to be UTF-8 are read like the rest of their file', async () => {
  const content = readFileSync(caseFile('cp1252.csv'))
  for (const found of [await read(content, { chunk: 1 }), await read(await asFile(content))]) {
    expect(found.records[0]).toMatchObject({
      name: 'CAFÉ’S CORNER',
      violations: '„Spalt zu groß“ am Kühlraum',
    })
    expect(found.warnings.encoding).toMatch(/Windows-1252.*--encoding/)
  }
})

test('even if the byte that settles it is megabytes further on', async () => {
  const found = await read(
    await asFile(saved('windows-1252', 'CAFÉ’S', ...Array(3000).fill('a'.repeat(1000)), 'crème')),
  )
  expect([texts(found)[0], texts(found).at(-1)]).toEqual(['CAFÉ’S', 'crème'])
})

test.each(['ɒ', 'și', '店', 'Грязный пол', '😀'])('%s alone is UTF-8', async (text) => {
  const found = await read(saved('utf-8', text), { chunk: 1 })
  expect([texts(found), found.warnings]).toEqual([[text], {}])
})

test.each([
  ['gbk', '厨房地面有污水，发现老鼠粪便。冰箱温度不合格'],
  ['gbk', '地面很脏'],
  ['big5', '廚房地面有污水，發現老鼠糞便。冰箱溫度不合格'],
  ['shift_jis', '厨房の床が汚れている。ネズミの糞を確認した'],
  ['euc-jp', '厨房の床が汚れている。ネズミの糞を確認した'],
  ['euc-kr', '주방 바닥이 더럽고 쥐 배설물이 발견되었습니다'],
  ['windows-874', 'พบมูลหนูในห้องครัวของร้านอาหาร'],
  ['windows-1251', 'Грязный пол'],
  ['koi8-r', 'На кухне обнаружены следы грызунов и грязный пол'],
  ['cp866', 'На кухне обнаружены следы грызунов и грязный пол'],
  ['windows-1253', 'Βρέθηκαν περιττώματα τρωκτικών στην κουζίνα του καταστήματος'],
  ['windows-1255', 'נמצאו גללי עכברים במטבח של המסעדה'],
  ['windows-1256', 'تم العثور على فضلات الفئران في المطبخ'],
  [
    'windows-1250',
    'W kuchni stwierdzono ślady gryzoni, podłoga była brudna, a żywność źle przechowywana. '.repeat(4),
  ],
])('%s is refused with its name, and read when it is named: %s', async (encoding, text) => {
  const content = saved(encoding, ...Array(100).fill('all clean'), text)
  for (const source of [content, await asFile(content)]) {
    await expect(read(source)).rejects.toThrow(`Add --encoding ${encoding},`)
  }
  expect(texts(await read(content, { encoding })).at(-1)).toBe(text)
})

test.each([
  'Présence de déjections près de la fenêtre, à côté du réfrigérateur : « très sale »',
  'Schädlingsbefall in der Küche, Kühlschrank zu warm, Fußböden stark verschmutzt',
  'Se observó acumulación de grasa en el baño y en la cámara frigorífica. ¿Está limpio?',
  'Não há sabão na instalação; alimentos à temperatura ambiente, sem proteção',
  'Köket är smutsigt och kylskåpet för varmt. Kjøkkenet må rengjøres. Jääkaappi on likainen',
  'Það fundust músaspörð í eldhúsinu og kælirinn var óþrifalegur',
  'MILK AT 50°F – “USE BY” DATE ……… ½ GALLON ••• OWNER’S CAFÉ',
])('Western text is never refused: %s', async (text) => {
  for (const times of [1, 40]) {
    expect(texts(await read(saved('windows-1252', ...Array(times).fill(text))))[0]).toBe(text)
  }
})

test('an encoding that is named wrongly is warned of, and one that does not exist is refused', async () => {
  const content = saved('windows-1252', 'crème')
  expect((await read(content, { encoding: 'utf-8' })).warnings.encoding).toMatch(/not utf-8.*--encoding/)
  await expect(read(content, { encoding: 'runes' })).rejects.toMatchObject({ code: 'usage' })
})

test('a live pipe is not held back for ever to settle its encoding', async () => {
  const pipe = new PassThrough()
  pipe.write(saved('windows-1252', 'crème'))
  const { value } = await decodeChunks(pipe, { file: 'pipe', warn() {} }).next()
  expect(value).toContain('crème')
})

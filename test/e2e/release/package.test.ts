import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { until } from '../../../tools/rig/wait.ts'
import { ADDRESS, foreground } from '../../support/foreground.ts'
import { scratch } from '../../support/scratch.ts'
import { copyCheckout, ROOT, sh } from '../../support/shell.ts'

const PROGRAM = `
import { HashingTF, LogisticRegression, Pipeline, type PipelineModel, Tokenizer } from 'streamscore'

const stages = [
  new Tokenizer({ inputCol: 'text', outputCol: 'words' }),
  new HashingTF({ inputCol: 'words', outputCol: 'features' }),
  new LogisticRegression({ maxIter: 10, regParam: 0.001 }),
]
const model: PipelineModel = new Pipeline(stages).fit([{ text: 'clean', label: 1 }, { text: 'rats', label: 0 }])
console.log([...model.transform([{ text: 'Rats' }, { text: 'Clean' }])].map((row) => row.prediction).join())

// @ts-expect-error The parameters have types.
export const misuse = () => new HashingTF({ numFeatures: 'many' })
`

const SOURCES = {
  'npm pack': async (folder) =>
    join(folder, (await sh(`npm pack --silent --pack-destination ${folder}`)).trim()),
  'a git URL': async (folder) => {
    await sh(
      'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test',
      copyCheckout(folder),
    )
    return `git+file://${folder}`
  },
}

test.each(Object.keys(SOURCES))(
  'installed from %s, it runs with its dashboard, and imports with its types',
  async (source) => {
    const project = scratch()
    writeFileSync(join(project, 'package.json'), '{"type":"module","private":true}')
    await sh(`npm install --prefer-offline --no-audit ${await SOURCES[source](scratch())}`, project)

    const service = foreground('node_modules/.bin/streamscore run --port 0 --rate 1000', project)
    const url = await service.prints(ADDRESS)
    const script = /src="([^"]+\.js)"/.exec(await (await fetch(url)).text())[1]
    expect((await fetch(new URL(script, url))).headers.get('content-type')).toContain('javascript')
    await until('predictions', async () =>
      (await (await fetch(`${url}/v1/predictions`)).text()).includes('modelVersion'),
    )
    expect(await service.interrupt()).toEqual([0, null])

    writeFileSync(join(project, 'program.ts'), PROGRAM)
    expect(
      await sh(
        `${ROOT}node_modules/.bin/tsc --strict --module nodenext --target es2023 program.ts && node program.js`,
        project,
      ),
    ).toBe('0,1\n')
  },
)

test('the runtime dependencies are exactly what the built code imports', () => {
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  const files = readdirSync(join(ROOT, 'dist'), { recursive: true }).filter(
    (name) => name.endsWith('.js') && !name.includes('web'),
  )
  const imports = files.flatMap((name) => [
    ...readFileSync(join(ROOT, 'dist', name), 'utf8').matchAll(
      /(?:^import .*from |^\} from |\bimport\(|\brequire\()['"`]((?:@[\w-]+\/)?[\w-]+)[/'"]/gm,
    ),
  ])
  expect([...new Set(imports.map(([, name]) => name))].sort()).toEqual(
    Object.keys({ ...dependencies, ...optionalDependencies }).sort(),
  )
})

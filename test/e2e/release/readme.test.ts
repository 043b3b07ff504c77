import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { hasJava, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { ADDRESS, foreground } from '../../support/foreground.ts'
import { lacks } from '../../support/needs.ts'
import { scratch } from '../../support/scratch.ts'
import { copyCheckout, ROOT, sh, usersEnv } from '../../support/shell.ts'

/** `npm start` installs first, and npm gives a stalled request five minutes before it tries again. */
const INSTALL_MS = 480_000
/** Not always the second: a busy scorer goes straight to the newest. */
const LATER_MODEL = /Scoring with model (?!1\.)\d+\./

const readme = readFileSync(join(ROOT, 'README.md'), 'utf8')

test.skipIf(lacks(hasJava(), JAVA_ADVICE))(
  "the README's commands work in order, in a fresh clone",
  async () => {
    const [clone, prefix] = [copyCheckout(scratch()), scratch()]
    // Installing this checkout has filled npm's cache. Users are not given the flag: with a stale cache it fails.
    const env = {
      npm_config_prefer_offline: 'true',
      npm_config_prefix: prefix,
      PATH: `${prefix}/bin:${usersEnv().PATH}`,
    }
    const lines = [...readme.matchAll(/```sh\n([^`]*)```/g)]
      .flatMap(([, block]) => block.trim().split('\n'))
      .map((line) => line.replace(/ +#.*/, ''))
    expect(lines.slice(0, 2)).toEqual(['npm start', 'npm test'])
    let kafka
    // `npm test` is what CI has just run.
    for (const line of lines.filter((each) => each !== 'npm test')) {
      if (line.startsWith('npm start')) {
        const service = foreground(line, clone, env)
        const url = await service.prints(ADDRESS, INSTALL_MS)
        expect(service.output, 'a locked package needs a later Node').not.toContain('EBADENGINE')
        await service.prints(LATER_MODEL, 180_000)
        expect((await fetch(url)).status).toBe(200)
        await service.interrupt()
      } else if (line === 'npm run kafka') {
        kafka = foreground(line, clone, env)
        await kafka.prints(/is ready/, 180_000)
      } else await sh(line, clone, env)
    }
    await kafka.interrupt()
  },
)

test('every page of the docs is in the README, and every link leads somewhere', () => {
  const pages = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`)
  expect(pages.filter((page) => !readme.includes(`(${page})`))).toEqual([])
  for (const page of ['README.md', ...pages]) {
    const links = [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
      ([, link]) => link,
    )
    expect(
      links.filter((link) => !existsSync(join(ROOT, dirname(page), link))),
      page,
    ).toEqual([])
  }
})

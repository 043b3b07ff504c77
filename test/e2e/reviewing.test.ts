// The whole job of docs/reviewing.md, in a browser.
import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { describe, expect, onTestFinished, test } from 'vitest'
import { checkAccessible, lacksChromium, launch, openTab, visit } from '../server/browser.ts'
import { spawnServer, WAIT } from '../server/support.ts'
import { cli } from '../support/cli.ts'
import { exportFile, exportRows, other, withResult } from '../support/exports.ts'
import { scratch, scratchFile } from '../support/scratch.ts'

const NOTE = '=1+1 <b id="planted">checked on paper</b>'
const USERS = [
  { name: 'Reviewer A', role: 'reviewer', token: 'a' },
  { name: 'Reviewer B', role: 'reviewer', token: 'b' },
  { name: 'Manager', role: 'viewer', token: 'm' },
]

const sees = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor()
const openedId = (page) => new URLSearchParams(page.url().split('?')[1]).get('item')

async function signIn(browser, url, token) {
  const page = await visit(browser, url)
  await page.getByLabel('Token', { exact: true }).fill(token)
  await page.keyboard.press('Enter')
  return page
}

/** Presses a key once the item with this id is ready for it. */
async function pressOn(page, { id }, key) {
  await expect.poll(() => openedId(page), WAIT).toBe(id)
  await page.getByRole('dialog').getByText(`${id} ·`).waitFor()
  await page.locator('[aria-keyshortcuts=C][aria-disabled=false]').waitFor()
  await page.keyboard.press(key)
}

async function exported(page) {
  const saving = page.waitForEvent('download')
  await page.getByRole('button', { name: 'Export CSV' }).click()
  return parse(readFileSync(await (await saving).path()), { columns: true, bom: true })
}

describe.skipIf(lacksChromium())('reviewing reports', () => {
  test('two reviewers work through an export, a restart and a second export, for their manager', async () => {
    const log = ['--data-dir', scratch()]
    const run = ['run', ...log, '--users-file', scratchFile('users.yaml', JSON.stringify(USERS))]
    await cli(['produce', exportFile(exportRows(0, 450)), '--skip-unchanged', ...log])
    const api = await spawnServer(run)
    await expect.poll(() => api.running.stderr, WAIT).toContain('Audited 450')
    const listed = async () => (await api.get('/v1/review', { authorization: 'Bearer m' })).body
    await expect
      .poll(async () => (await listed()).total, WAIT)
      .toBe(Number(/disagreed with (\d+)/.exec(api.running.stderr)[1]))
    const { items, total } = await listed()
    const browser = await launch()
    onTestFinished(() => browser.close())

    // One reviewer starts at the top, and the other has a link to the same item.
    const a = await signIn(browser, `${api.url}/#review`, 'a')
    await sees(a, `0 of ${total} done`)
    await a.locator('.report-name').first().click()
    await pressOn(a, items[0], 'n')
    const b = await signIn(browser, a.url(), 'b')
    await b.getByRole('button', { name: /^Confirm/ }).waitFor()
    await a.keyboard.type(NOTE)
    await a.keyboard.press('Enter')
    await a.keyboard.press('x')
    await pressOn(a, items[1], 'u')
    await pressOn(a, items[2], 'z')
    await sees(a, 'Reviewer A reopened it')
    await pressOn(a, items[1], 'c')
    await sees(a, `2 of ${total} done`)

    await pressOn(b, items[0], 'c')
    await sees(b, 'Reviewer A corrected it while you had this report open.')
    await sees(b, NOTE)
    expect(await b.locator('#planted').count()).toBe(0)
    await checkAccessible(b)
    await pressOn(b, items[0], 'j')
    await pressOn(b, items[2], 'u')
    await sees(b, `3 of ${total} done`)

    // A week later, the source has changed a result that was confirmed.
    api.running.child.kill('SIGINT')
    await api.running.done
    const second = withResult(exportRows(0, 600), items[1].id, other(items[1].results))
    const { stderr } = await cli(['produce', exportFile(second), '--skip-unchanged', ...log])
    expect(stderr).toContain('Published 151 reports')
    const again = await spawnServer([...run, '--port', new URL(api.url).port])
    await expect.poll(() => again.running.stderr, WAIT).toContain('Audited 600')

    await a.keyboard.press('Escape')
    await a.getByLabel('Reviewer', { exact: true }).selectOption('Reviewer A')
    await a.getByRole('radio', { name: 'Confirmed' }).check()
    await a.reload()
    await expect.poll(() => a.locator('.report-name').allTextContents(), WAIT).toEqual([items[1].name])
    await a.locator('.report-name').click()
    await sees(a, `The source gave ${other(items[1].results)}`)

    const manager = await signIn(browser, `${api.url}/#review?item=${items[0].id}`, 'm')
    await sees(manager, NOTE)
    expect(await manager.getByRole('button', { name: /^Confirm/ }).count()).toBe(0)
    await manager.keyboard.press('Escape')
    const decided = (await exported(manager)).filter(({ status }) => status !== 'open')
    expect(decided.map(({ id, status, reviewer, note }) => [id, status, reviewer, note])).toEqual([
      [items[0].id, 'corrected', 'Reviewer A', `'${NOTE}`],
      [items[1].id, 'confirmed', 'Reviewer A', ''],
      [items[2].id, 'unsure', 'Reviewer B', ''],
    ])
    await checkAccessible(manager)

    await openTab(manager, 'Summary')
    await sees(manager, 'not a finding against anyone')
    await manager.getByLabel('Sum up by').selectOption('By Inspector')
    await sees(manager, 'Inspector C')
    await checkAccessible(manager)
    const [worst, next] = await exported(manager)
    expect(worst).toMatchObject({ Inspector: 'Inspector C', labelled: '200' })
    expect(Number(worst.rateLow)).toBeGreaterThan(Number(next.rate))
    await manager.getByRole('link', { name: 'Inspector C' }).click()
    await sees(manager, `of ${worst.disagreements} done`)
  })
})

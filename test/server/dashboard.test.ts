import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { publishModel } from '../../dist/processors/models/model-changes.js'
import { syntheticInspections } from '../../dist/producers/sample/generate.js'
import { highlights } from '../../ml/model/highlights.ts'
import { scratch, scratchFile } from '../support/scratch.ts'
import { checkAccessible, giveName, lacksChromium, launch, openTab, visit } from './browser.ts'
import { many, modelOf, openLog, spawnServer, topics, WAIT } from './support.ts'

const HTML = '<img src=x alt="planted"><b id="planted">Bold</b>'
const sees = (page, text) => page.getByText(text).first().waitFor()
const press = (page, name) => page.getByRole('button', { name, exact: true }).click()
const scored = (page) => page.locator('.figures .value').first().textContent()

test('highlights keep the text whole, and share a pair’s weight between its words', () => {
  const text = 'No rat droppings, all clean 🙂 today'
  const pieces = highlights(text, [
    { value: -2, spans: [[3, 16]] },
    { value: 0.3, spans: [[22, 27]] },
    { value: 0.01, spans: [[0, 2]] },
  ])
  expect(pieces.map((piece) => piece.text).join('')).toBe(text)
  expect(pieces.filter(({ towards }) => towards !== null)).toEqual([
    { text: 'rat droppings', towards: 0, strong: true },
    { text: 'clean', towards: 1, strong: false },
  ])
})

describe.skipIf(lacksChromium())('the dashboard', () => {
  let browser = null
  beforeAll(async () => {
    browser = await launch()
  })
  afterAll(() => browser?.close())

  test('follows a stream from nothing to a correction and a rollback', async () => {
    const log = await openLog({ model: false })
    const api = await spawnServer(['run', '--data-dir', log.folder, '--refit-interval', '1s'])
    const page = await visit(browser, api.url)
    const reports = [...syntheticInspections({ rows: 700, seed: 3 })].filter(({ results }) =>
      /^(Pass|Fail)/.test(results),
    )

    await api.post('/v1/inspections', reports.slice(0, 80))
    await sees(page, 'Waiting for 200 labelled reports; 80 so far')
    await api.post('/v1/inspections', reports.slice(80, 200))
    await page.locator('.feed tbody tr').first().waitFor()
    await openTab(page, 'Quality')
    await sees(page, 'Every prediction so far is in-sample')

    // Predictions arrive, and a pause holds the rows but not the counts.
    await openTab(page, 'Live')
    await sees(page, 'in-sample')
    await press(page, 'Pause')
    await sees(page, 'Paused')
    const held = await page.locator('.feed').textContent()
    await api.post('/v1/inspections', reports.slice(200, 500))
    await expect.poll(() => scored(page), WAIT).toBe('500')
    expect(await page.locator('.feed').textContent()).toBe(held)
    await press(page, 'Resume')
    await page.getByRole('searchbox').fill('planted')
    await sees(page, 'No recent prediction matches')
    const failed = reports.slice(0, 200).filter(({ results }) => results === 'Fail')
    const violations = `${HTML} ${failed
      .slice(0, 5)
      .map((each) => each.violations)
      .join(' | ')}`
    await api.post('/v1/inspections', { id: 'odd/one', name: HTML, violations, results: 'Pass' })
    await log.broker.append(topics.inspections, [{ key: null, value: Buffer.from(HTML) }])
    await page.getByRole('button', { name: HTML }).waitFor()
    await sees(page, 'unknown-format × 1')
    await page.locator('.letters').getByText(HTML).waitFor()
    expect(await page.locator('#planted, [alt=planted]').count()).toBe(0)
    await checkAccessible(page)

    await openTab(page, 'Quality')
    await sees(page, 'Accuracy over time')
    await checkAccessible(page)

    // A disagreement is opened and corrected by keyboard.
    await openTab(page, 'Review')
    await page.getByRole('searchbox').fill('odd/one')
    await expect.poll(() => page.locator('.report-name').allTextContents(), WAIT).toEqual([HTML])
    await page.keyboard.press('Tab')
    await page.keyboard.press('Enter')
    const sheet = page.getByRole('dialog', { name: HTML })
    await sheet.locator('.report-text mark.class-0').first().waitFor()
    expect(await sheet.locator('.report-text').textContent()).toContain(HTML)
    expect(await page.locator('#planted, [alt=planted]').count()).toBe(0)
    await checkAccessible(page)
    await page.keyboard.press('Escape')
    expect(await page.evaluate('document.activeElement.textContent')).toBe(HTML)
    await sheet.waitFor({ state: 'hidden' })
    await page.keyboard.press('Enter')
    await giveName(page, 'Reviewer A')
    await sheet.getByRole('button', { name: 'Correct to Fail' }).press('Enter')
    await sees(page, 'Corrected to Fail. That was the last.')
    expect(await log.read(topics.outcomes, 'outcome')).toEqual([{ id: 'odd/one', results: 'Fail' }])
    await page.reload()
    await page.getByRole('radio', { name: 'Corrected' }).check()
    await sees(page, 'was Pass')
    await checkAccessible(page)
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export CSV')])
    expect(readFileSync(await download.path(), 'utf8')).toMatch(
      /^odd\/one,.*,Pass,Fail,Fail,.*,corrected,correct,Reviewer A,/m,
    )

    await publishModel(log.store, modelOf(2))
    await openTab(page, 'Models')
    await sees(page, 'The first model, fitted on the whole window.')
    page.once('dialog', (dialog) => dialog.accept())
    await press(page, 'Roll back to 1')
    await sees(page, 'Model 1 is active, and held')
    expect((await log.store.refresh()).catalog).toMatchObject({ active: 1, held: true })
    await checkAccessible(page)

    await openTab(page, 'Try it')
    await page.getByLabel('Report text').fill(violations)
    await press(page, 'Score')
    await sees(page, 'Model 1 says Fail')
    await checkAccessible(page)

    await openTab(page, 'Models')
    await press(page, 'Resume promotion')
    await expect.poll(async () => (await log.store.refresh()).catalog.held, WAIT).toBe(false)
    await page.getByRole('link', { name: 'Data Terms of Use' }).waitFor()
  })

  test('asks for the token, samples a flood with exact counts, and reconnects', async () => {
    const log = await openLog()
    const args = ['serve', '--data-dir', log.folder]
    const env = { STREAMSCORE_TOKEN: 'open-sesame' }
    const first = await spawnServer(args, { env })
    const page = await visit(browser, first.url)
    page.on('request', (request) => expect(request.url()).not.toContain('sesame'))
    await page.getByLabel('Token', { exact: true }).fill('wrong')
    await press(page, 'Sign in')
    await sees(page, 'The token is wrong.')
    await checkAccessible(page)
    await page.getByLabel('Token', { exact: true }).fill('open-sesame')
    await press(page, 'Sign in')
    await sees(page, 'No predictions yet')

    for (let id = 0; id < 40_000; id += 2000) await log.predictions(many(id, 2000))
    await sees(page, 'The counts are exact.')
    await expect.poll(() => scored(page), WAIT).toBe('40,000')
    expect(await page.locator('.feed tbody tr').count()).toBeLessThanOrEqual(12)

    first.running.child.kill('SIGKILL')
    await sees(page, 'Disconnected')
    await log.predictions(many(50_000, 1, { name: 'Made while away' }))
    await spawnServer([...args, '--port', new URL(first.url).port], { env })
    await page.getByText('Connected', { exact: true }).waitFor()
    await sees(page, 'Made while away')
  })

  test("speaks in another data set's classes and columns", async () => {
    const rows = Array.from(
      { length: 400 },
      (_, i) => `6/1/13,${i % 9},${i % 7},70,${i % 9 > 4 !== (i % 10 === 0) ? 75 : 65}`,
    )
    const file = scratchFile('hvac.csv', ['Date,System,SystemAge,TargetTemp,ActualTemp', ...rows].join('\n'))
    const config = fileURLToPath(new URL('../../examples/hvac.yaml', import.meta.url))
    const api = await spawnServer(['run', file, '--config', config, '--data-dir', scratch(), '--rate', 'max'])
    const page = await visit(browser, `${api.url}/#review`)
    await page.getByRole('radio', { name: 'Reads as Hot' }).check()
    await page.locator('.report-name').first().click()
    await giveName(page, 'Reviewer A')
    await page.getByRole('button', { name: /^Confirm (Cold|Hot)/ }).click()
    await sees(page, /Confirmed as (Cold|Hot)/)
    await page.keyboard.press('Escape')
    await openTab(page, 'Try it')
    await page.getByLabel('System', { exact: true }).fill('8')
    await press(page, 'Score')
    await sees(page, /says Hot/)
    expect(await page.locator('body').textContent()).not.toMatch(/Fail|Pass|Chicago|synthetic/)
  })

  test('says that the sample is synthetic', async () => {
    const page = await visit(browser, (await spawnServer(['run'])).url)
    await sees(page, 'This is a synthetic sample.')
    expect(await page.locator('footer').textContent()).toBe('')
  })
})

import { describe, expect, onTestFinished, test } from 'vitest'
import { presetRecipe } from '../../dist/ml/pipeline/recipe.js'
import { ExampleCollector } from '../../dist/ml/training/example-collector.js'
import { Learner } from '../../dist/ml/training/learner.js'
import { publishModel } from '../../dist/processors/models/model-changes.js'
import { parseDataset } from '../../dist/schemas/dataset/description.js'
import { highlights } from '../../ml/model/highlights.ts'
import { ok } from '../support/cli.ts'
import { asReports, categories, tickets } from '../support/tickets.ts'
import { checkAccessible, giveName, lacksChromium, launch, openTab, visit } from './browser.ts'
import { openLog, serve, topics, WAIT } from './support.ts'

const NAMES = categories(77)
const learner = new Learner(presetRecipe('general', parseDataset({ classes: 'auto' })))
const model = learner.fit(new ExampleCollector(learner).add(asReports(tickets(0, 385, NAMES))).toExamples())

/** Two tickets of each class, three of class 5 that are recorded as class 70, and one of a new class. */
async function served() {
  const log = await openLog({ model: false })
  await publishModel(log.store, model)
  const misfiled = tickets(2000, 3, [NAMES[5]]).map((row) => ({ ...row, category: NAMES[70] }))
  await log.inspections(asReports([...tickets(1000, 154, NAMES), ...misfiled, ...tickets(3000, 1, ['new'])]))
  await ok(['score', '--until-idle', '--data-dir', log.folder])
  const api = await serve(log)
  await api.caughtUp()
  return { log, api }
}

test('the API gives quality by class, and names each predicted class', async () => {
  const { api } = await served()
  const { classes, totals, quality } = await api.json('/v1/stats')
  expect([classes, totals.byClass.length, totals.predictions]).toEqual([NAMES, 77, 158])
  expect(quality.rolling).toMatchObject({ rows: 158, correct: 154, auc: null, confusion: null })
  expect([quality.byClass[70].recall, quality.byClass[77].rows]).toEqual([0.4, 1])
  expect(quality.confusions[0]).toEqual({ recorded: 70, predicted: 5, rows: 3 })

  const wrong = { prediction: 5, className: NAMES[5], label: 70 }
  expect((await api.json('/v1/predictions?prediction=5&disagreeing=true')).items).toMatchObject([
    wrong,
    wrong,
    wrong,
  ])
  expect((await api.json('/v1/review')).items).toMatchObject(Array(3).fill({ ...wrong, disputed: 70 }))
  const { body } = await api.post('/v1/score', { violations: tickets(1, 1, [NAMES[40]])[0].body })
  expect([body.className, body.probability.length, body.explanation.between[1]]).toEqual([NAMES[40], 77, 40])
})

test('highlights mark the words of a language that has no spaces', () => {
  const pieces = highlights('晚上发现老鼠', [{ value: 1, spans: [[4, 6]] }])
  expect(pieces.filter(({ towards }) => towards !== null).map(({ text }) => text)).toEqual(['老鼠'])
})

describe.skipIf(lacksChromium())('the dashboard', () => {
  test('shows 77 classes on every view, and corrects a report to any of them', async () => {
    const { log, api } = await served()
    const browser = await launch()
    onTestFinished(() => browser.close())
    const page = await visit(browser, api.url)
    await page.getByLabel('Show').selectOption(NAMES[5])
    await expect.poll(() => page.locator('.feed tbody tr').count(), WAIT).toBeLessThan(7)
    await checkAccessible(page)

    await openTab(page, 'Quality')
    await expect.poll(() => page.getByLabel('By class').locator('tbody tr').count(), WAIT).toBe(78)
    expect(await page.getByLabel('Commonest confusions').locator('tbody tr').first().textContent()).toBe(
      `${NAMES[70]}${NAMES[5]}3`,
    )
    await checkAccessible(page)

    await openTab(page, 'Review')
    await page.getByRole('button', { name: 't2000' }).click()
    await giveName(page, 'Reviewer A')
    await page.getByLabel('Correct to another class').selectOption(NAMES[9])
    await page.getByRole('button', { name: `Correct to ${NAMES[9]}` }).click()
    await page.getByText(`Corrected to ${NAMES[9]}.`).waitFor()
    expect(await log.read(topics.outcomes, 'outcome')).toEqual([{ id: 't2000', results: NAMES[9] }])
    await checkAccessible(page)
    await page.getByRole('button', { name: 'Close' }).click()

    await openTab(page, 'Try it')
    await page.getByRole('textbox').fill(tickets(1, 1, [NAMES[40]])[0].body)
    await page.getByRole('button', { name: 'Score', exact: true }).click()
    await page.getByText(`Model 1 says ${NAMES[40]}`).waitFor()
    await checkAccessible(page)
  })
})

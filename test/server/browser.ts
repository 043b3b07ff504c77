import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { expect, onTestFinished } from 'vitest'
import { lacks } from '../support/needs.ts'
import { WAIT } from './support.ts'

const onPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
const executablePath = process.env.TEST_CHROMIUM ?? onPath.find(existsSync)

export function lacksChromium() {
  return lacks(executablePath, 'They need Chromium: install it, or set TEST_CHROMIUM to its path.')
}

export function launch() {
  const quiet = ['background-networking', 'component-update', 'sync', 'quic', 'gpu'].map(
    (name) => `--disable-${name}`,
  )
  return chromium.launch({ executablePath, args: [...quiet, '--no-first-run'] })
}

/** The test fails if the page throws, breaks its content security policy, or asks any other server for anything. */
export async function visit(browser, url) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } })
  const faults = []
  page.setDefaultTimeout(WAIT.timeout)
  page.on('pageerror', (error) => faults.push(error.message))
  page.on(
    'console',
    (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()),
  )
  page.on(
    'request',
    (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
  )
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  await page.goto(url)
  return page
}

export function openTab(page, name) {
  return page.getByRole('navigation').getByRole('link', { name }).click()
}

/** What the page asks of a reviewer who has no token of their own. */
export async function giveName(page, name) {
  await page.getByLabel('Your name').fill(name)
  await page.getByRole('button', { name: 'Start reviewing' }).click()
}

/** Runs axe on what the page shows now: wide and light, then narrow and dark. Nothing may scroll sideways. */
export async function checkAccessible(page) {
  if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(axe.source)
  for (const [width, colorScheme] of [
    [360, 'dark'],
    [1280, 'light'],
  ]) {
    await page.setViewportSize({ width, height: 900 })
    await page.emulateMedia({ colorScheme })
    await expect
      .poll(() => page.evaluate('document.documentElement.scrollWidth'), WAIT)
      .toBeLessThanOrEqual(width)
    const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })")
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical')
    expect(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)).toEqual([])
  }
}

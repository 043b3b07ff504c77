import { expect, test } from 'vitest'
import { parseUsers } from '../../server/users.ts'
import { cli } from '../support/cli.ts'
import { scratch, scratchFile } from '../support/scratch.ts'
import { openLog, predicted, spawnServer } from './support.ts'

const FILE = ['viewer', 'reviewer', 'admin']
  .map((role) => `- name: The ${role}\n  role: ${role}\n  token: ${role}-secret\n`)
  .join('')

test('a token gives a name and a role, and the single token is an admin with no name', async () => {
  const log = await openLog()
  await log.predictions([predicted('a', 0.9, 'Pass')])
  const users = scratchFile('users.yaml', FILE)
  const api = await spawnServer([
    'serve',
    '--data-dir',
    log.folder,
    '--users-file',
    users,
    '--token',
    'one-secret',
  ])
  const statuses = {}
  let revision = 0
  for (const who of ['nobody', 'viewer', 'reviewer', 'admin', 'one']) {
    const headers = { authorization: `Bearer ${who}-secret` }
    const answers = [
      await api.get('/v1/review.csv', headers),
      await api.post('/v1/score', { violations: 'rats' }, headers),
      await api.post('/v1/review/a', { decision: 'unsure', reviewer: 'Typed name', revision }, headers),
      await api.post('/v1/models/1/rollback', {}, headers),
      await api.post('/v1/outcomes', { id: 'z', results: 'Fail' }, headers),
    ]
    revision = answers[2].body.revision ?? revision
    statuses[who] = answers.map(({ status }) => status)
  }
  expect(statuses).toEqual({
    nobody: [401, 401, 401, 401, 401],
    viewer: [200, 200, 403, 403, 403],
    reviewer: [200, 200, 200, 403, 403],
    admin: [200, 200, 200, 200, 202],
    one: [200, 200, 200, 200, 202],
  })
  const { body } = await api.get('/v1/review/a', { authorization: 'Bearer viewer-secret' })
  expect(body.history.map(({ reviewer }) => reviewer)).toEqual(['The reviewer', 'The admin', 'Typed name'])
  expect(api.running.stderr).not.toContain('secret')
})

test('a file saved on Windows, or as JSON, gives the same users', async () => {
  const users = await parseUsers(FILE, 'users.yaml')
  expect(await parseUsers(`\uFEFF${FILE.replaceAll('\n', '\r\n')}`, 'users.yaml')).toEqual(users)
  expect(await parseUsers(JSON.stringify({ users }), 'users.json')).toEqual(users)
  expect((await parseUsers('- {name: A, role: Admin, token: 007}', 'users.yaml'))[0].token).toBe('007')
})

test.each([
  ['', /expected a list/],
  ['- {name: A, role: admin}', /user 1 has no token/],
  ['- {name: A, role: secret, token: admin}', /user 1 needs one of the roles/],
  ['- {name: A, role: admin, secret}', /user 1 must have/],
  ['- {name: A, role: admin, token: a secret}', /one word/],
  ['- name: A\n  token: "secret', /line 2 is not valid YAML/],
  ['- name: A\n  role: admin\n  token: *secret', /token may need quotes/],
  [`${FILE}- {name: B, role: viewer, token: admin-secret}`, /The admin and B have the same token/],
])('%j is refused without showing a token', async (text, message) => {
  const error = await parseUsers(text, 'users.yaml').catch((error) => error)
  expect(error.message).toMatch(message)
  expect(error.message).not.toContain('secret')
})

test('a server with a bad users file does not start', async () => {
  const { code, stderr } = await cli([
    'serve',
    '--data-dir',
    scratch(),
    '--users-file',
    scratchFile('users.yaml', '[]'),
  ])
  expect([code > 0, stderr]).toEqual([true, expect.stringMatching(/users\.yaml: expected a list/)])
})

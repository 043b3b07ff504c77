import { spawn } from 'node:child_process'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { cachePath } from '../../../tools/rig/cache.ts'
import { freePort, until } from '../../../tools/rig/wait.ts'
import { lacks } from '../../support/needs.ts'
import { scratch } from '../../support/scratch.ts'
import { sh } from '../../support/shell.ts'

const tool = (name) => cachePath(`deploy-tools/bin/${name}`)

function background(name, args) {
  const child = spawn(tool(name), args, { stdio: 'ignore' })
  onTestFinished(() => child.kill('SIGKILL'))
}

/** An API server on loopback, with no nodes. Gives kubectl's command line for it. */
async function apiServer() {
  const folder = scratch()
  const file = (name) => join(folder, name)
  const [store, peers] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`]
  const port = await freePort()
  await sh('openssl genrsa -out accounts.key 2048', folder)
  writeFileSync(file('tokens.csv'), 'secret,admin,1,system:masters\n')
  background('etcd', [
    `--data-dir=${file('etcd')}`,
    `--listen-client-urls=${store}`,
    `--advertise-client-urls=${store}`,
    `--listen-peer-urls=${peers}`,
    `--initial-advertise-peer-urls=${peers}`,
    `--initial-cluster=default=${peers}`,
  ])
  background('kube-apiserver', [
    ...[
      `--etcd-servers=${store}`,
      '--bind-address=127.0.0.1',
      `--secure-port=${port}`,
      `--cert-dir=${folder}`,
    ],
    ...[
      '--advertise-address=127.0.0.1',
      '--endpoint-reconciler-type=none',
      '--service-cluster-ip-range=10.0.0.0/24',
    ],
    ...[`--token-auth-file=${file('tokens.csv')}`, '--service-account-issuer=https://localhost'],
    ...['key', 'signing-key'].map((kind) => `--service-account-${kind}-file=${file('accounts.key')}`),
  ])
  const kubectl = `kubectl --server=https://127.0.0.1:${port} --insecure-skip-tls-verify --token=secret --cache-dir=${file('cache')}`
  await until('the API server', () => sh(`${kubectl} get --raw /readyz`), 180_000)
  return kubectl
}

describe.skipIf(lacks(existsSync(tool('kube-apiserver')), 'They need tools/rig/install-deploy-tools.sh.'))(
  'deploy/',
  () => {
    test('docker-compose reads the Compose file, with no token too, as `down` must', async () => {
      const config = JSON.parse(
        await sh(`${tool('docker-compose')} -f deploy/compose.yaml config --format json`),
      )
      expect(Object.keys(config.services)).toEqual(
        expect.arrayContaining(['produce', 'score', 'train', 'serve']),
      )
    })

    test('a real kube-apiserver admits the manifests at the restricted level', async () => {
      const kubectl = await apiServer()
      const levels = ['enforce', 'warn']
        .map((mode) => `pod-security.kubernetes.io/${mode}=restricted`)
        .join(' ')
      await sh(`${kubectl} create namespace strict && ${kubectl} label namespace strict ${levels}`)
      const apply = (edit) =>
        sh(
          `kubectl kustomize deploy/kubernetes | sed '${edit}' | ${kubectl} -n strict --warnings-as-errors apply -f -`,
        )
      expect((await apply('')).match(/ created$/gm)).toHaveLength(7)
      await expect(
        apply('s/allowPrivilegeEscalation: false/allowPrivilegeEscalation: true/'),
      ).rejects.toThrow(/PodSecurity/)
    })
  },
)

import { execFile, spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { StreamscoreError } from '../../base/errors.ts'
import { cachePath } from './cache.ts'

export const JAVA_ADVICE =
  'Install Java 17 or later and Maven (on Debian: apt-get install default-jdk-headless maven).'

export function hasCommand(command: string, ...args: string[]): boolean {
  return spawnSync(command, args, { stdio: 'ignore', timeout: 20_000 }).status === 0
}

export function hasJava(): boolean {
  return hasCommand('java', '-version') && hasCommand('mvn', '-version')
}

function dependency(coordinates: string, transitive: boolean): string {
  const tags = ['groupId', 'artifactId', 'version', 'type', 'classifier']
  const fields = coordinates.split(':').map((value, i) => `<${tags[i]}>${value}</${tags[i]}>`)
  const alone =
    '<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>'
  return `<dependency>${fields.join('')}${transitive ? '' : alone}</dependency>`
}

/** A cached folder of Maven artifacts, each `group:artifact:version[:type:classifier]`, and what they depend on. */
export async function fetchJars(
  name: string,
  artifacts: string[],
  { transitive = true } = {},
): Promise<string> {
  const folder = cachePath(name)
  if (existsSync(folder)) return folder
  if (!hasJava()) throw new StreamscoreError('missing-dependency', JAVA_ADVICE)
  console.error(`Fetching ${name} through Maven...`)
  const work = mkdtempSync(`${folder}-`)
  try {
    const project =
      '<modelVersion>4.0.0</modelVersion><groupId>rig</groupId><artifactId>rig</artifactId><version>0</version>'
    writeFileSync(
      join(work, 'pom.xml'),
      `<project>${project}<dependencies>${artifacts.map((each) => dependency(each, transitive)).join('')}</dependencies></project>`,
    )
    const goal = ['dependency:copy-dependencies', '-DoutputDirectory=lib']
    await promisify(execFile)('mvn', ['-q', '-B', ...goal], { cwd: work, maxBuffer: 1 << 26 })
    // Renamed whole, so that an interrupted download is never taken for a finished one.
    if (!existsSync(folder)) renameSync(join(work, 'lib'), folder)
    return folder
  } finally {
    rmSync(work, { recursive: true, force: true })
  }
}

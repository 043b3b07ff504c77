// What the kernel has counted for a process. Linux only.
import { readdirSync, readFileSync } from 'node:fs'

const TICKS_PER_SECOND = 100

function statOf(pid: number | string): string[] {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ')
}

/** User and system time, of all its threads. */
export function cpuSeconds(pid: number): number {
  const stat = statOf(pid)
  return (Number(stat[11]) + Number(stat[12])) / TICKS_PER_SECOND
}

/** Since boot: the ticks in which the machine had work, and those of them that its host gave to other guests. */
export function machineTicks(): { wanted: number; stolen: number } {
  const [user, nice, system, , , irq, softirq, stolen] = readFileSync('/proc/stat', 'utf8')
    .split(/\s+/)
    .slice(1)
    .map(Number)
  return { wanted: user + nice + system + irq + softirq + stolen, stolen }
}

/** Resident memory in MB, now or at its highest. A process that has ended has none. */
export function memoryMb(pid: number, kind: 'now' | 'peak'): number {
  const line = new RegExp(`${kind === 'now' ? 'VmRSS' : 'VmHWM'}:\\s+(\\d+)`)
  return Number(line.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) / 1024
}

/** The process and all that it has started. */
export function family(pid: number): number[] {
  const isChild = (other: string): boolean => {
    try {
      return /^\d+$/.test(other) && Number(statOf(other)[1]) === pid
    } catch {
      // It ended while we looked.
      return false
    }
  }
  return [pid, ...readdirSync('/proc').filter(isChild).map(Number).flatMap(family)]
}

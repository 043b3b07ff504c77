import { note } from '../output/print.ts'

/** npm passes a terminal's Ctrl-C on to us, so one key press can arrive twice. */
const ECHO_MS = 1000

let stop: AbortController | undefined

/** Aborts on Ctrl-C or SIGTERM. Asking again ends the process at once. */
export function stopSignal(): AbortSignal {
  if (stop) return stop.signal
  const controller = new AbortController()
  let askedAt: number | undefined
  const onSignal = (): void => {
    askedAt ??= performance.now()
    controller.abort()
    if (performance.now() - askedAt < ECHO_MS) return
    note('Stopped without finishing. Nothing that was committed is lost.')
    process.exit(1)
  }
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal)
  stop = controller
  return controller.signal
}

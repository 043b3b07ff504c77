import { hasCode } from '../../base/errors.ts'
import { gauge } from '../../base/telemetry/instruments.ts'
import type { Model } from '../../ml/model/model.ts'
import type { RoleContext } from '../runtime/role.ts'
import { type VersionInfo, versionOf } from './catalog.ts'
import type { ModelStore } from './model-store.ts'

export interface Versioned {
  info: VersionInfo
  model: Model
}

/** The active model, kept up to date. A new one takes the old one's place only once it has loaded whole. */
export class ActiveModel {
  readonly #context: RoleContext
  readonly #store: ModelStore
  #current: Versioned | undefined

  constructor(context: RoleContext, store: ModelStore) {
    this.#context = context
    this.#store = store
    const labels = { role: context.role }
    gauge('streamscore.model.version', (report) => report(this.#current?.info.version, labels))
    gauge('streamscore.model.age_seconds', (report) =>
      report(this.#current && (Date.now() - this.#current.info.decision.at) / 1000, labels),
    )
  }

  get current(): Versioned | undefined {
    return this.#current
  }

  /** Runs until `signal` aborts. `onChange` is called for the catalog at the start, and for each later one. */
  follow(signal: AbortSignal, onChange: () => void = () => {}): Promise<void> {
    return this.#store.follow(signal, this.#context.health, () => this.update().then(onChange))
  }

  /** Takes up the version that the store has as active. */
  async update(): Promise<void> {
    const { catalog } = this.#store
    if (catalog.active === null) return
    // A version's number alone could be that of another model, in a topic that has been made anew.
    const info = versionOf(catalog, catalog.active)
    if (info.version === this.#current?.info.version && info.sha256 === this.#current.info.sha256) return
    try {
      const model = await this.#store.load(catalog.active)
      if (this.#store.catalog.active !== catalog.active) return this.update()
      this.#current = { info, model }
    } catch (error) {
      if (hasCode(error, 'not-found')) return this.update()
      if (!this.#current || !hasCode(error, 'bad-model', 'unsupported')) throw error
      this.#context.log.error(`${error.message} Version ${this.#current.info.version} stays in use.`)
    }
  }
}

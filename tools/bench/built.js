/**
 * Imports a module of the built code, which is what users run.
 * @type {(path: string) => Promise<unknown>}
 */
export const built = (path) => import(new URL(`../../dist/${path}.js`, import.meta.url).href)

export const { ExampleCollector } = /** @type {typeof import('../../ml/training/example-collector.ts')} */ (
  await built('ml/training/example-collector')
)
export const { Learner } = /** @type {typeof import('../../ml/training/learner.ts')} */ (
  await built('ml/training/learner')
)
export const { presetRecipe } = /** @type {typeof import('../../ml/pipeline/recipe.ts')} */ (
  await built('ml/pipeline/recipe')
)

import { defineConfig } from 'vite'

export default defineConfig({
  // Relative, so that the page also works under a proxy's path.
  base: './',
  build: {
    outDir: '../../dist/server/web',
    emptyOutDir: true,
    // The content security policy allows no data: addresses.
    assetsInlineLimit: 0,
    modulePreload: false,
    license: { fileName: 'licenses.md' },
  },
})

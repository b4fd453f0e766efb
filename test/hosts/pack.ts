import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import manifest from '../../package.json' with { type: 'json' }
import { checkout, createWorkspace, run } from '../package/consumer.js'

/** Packs the working tree once for all the apps, unless `RIPTIDE_TARBALL` names a packed file. */
export default async function pack() {
  if (process.env.RIPTIDE_TARBALL) return
  const { top, source, remove } = createWorkspace()
  symlinkSync(join(checkout, 'node_modules'), join(source, 'node_modules'), 'junction')
  await run(source, 'npm', 'pack', '--pack-destination', top)
  process.env.RIPTIDE_TARBALL = join(top, `riptide-react-${manifest.version}.tgz`)
  return remove
}

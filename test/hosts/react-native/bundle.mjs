// Makes a release bundle for Android, with React Native's own Metro settings and no others.
import { getDefaultConfig } from '@react-native/metro-config'
import Metro from 'metro'

const config = {
  ...getDefaultConfig(import.meta.dirname),
  reporter: { update() {} },
}
await Metro.runBuild(config, {
  entry: 'index.ts',
  out: 'bundle.js',
  platform: 'android',
  dev: false,
  minify: false,
})

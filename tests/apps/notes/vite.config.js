// vite.config.js
import { gqlbox } from 'gqlbox/vite';

export default {
  plugins: [gqlbox({ endpoints: ['/graphql'], user: '{ me { id } }' })],
  server: { proxy: { '/graphql': 'http://localhost:4000' } },
};

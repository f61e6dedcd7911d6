// vite.config.js
import { gqlbox } from 'gqlbox/vite';

export default { plugins: [gqlbox({ endpoints: ['/admin-api'] })] };

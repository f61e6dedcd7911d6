/** The newest React. The oldest app in tests/apps runs the same suite on React 18. */

import { bundle } from '../support/bundle.js';
import { describeSuspense } from '../support/frameworks/suspense.js';

describeSuspense(bundle);

/** Logging in at an identity server with OpenID Connect (TS 33.180 annex B). */
@NullMarked
package org.mcvideo.client.login;

import org.jspecify.annotations.NullMarked;

/**
 * An HTTP/1.1 server on Netty's codec (RFC 9112), with a bound and a deadline for all that a client
 * can hold. It knows no route.
 */
@NullMarked
package org.mcvideo.server.http;

import org.jspecify.annotations.NullMarked;

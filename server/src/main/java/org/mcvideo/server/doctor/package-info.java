/**
 * Tries what a configuration names, and says what is wrong and how to mend it. It contacts nothing
 * else, and changes nothing.
 */
@NullMarked
package org.mcvideo.server.doctor;

import org.jspecify.annotations.NullMarked;

/** An IMS core on loopback: Kamailio as P-CSCF and S-CSCF, and an HSS of our own. */
@NullMarked
package org.mcvideo.cli.lab.ims;

import org.jspecify.annotations.NullMarked;

package org.mcvideo.server.config;

import java.security.cert.Certificate;
import java.time.Duration;
import java.util.List;

/**
 * How the keys of access tokens are fetched from their issuer.
 *
 * @param discovery whether OpenID discovery gives the URL of the keys
 * @param trust the authorities of the issuer's TLS certificate; if none, those of the JDK
 * @param refresh the time between two fetches, for which a withdrawn key is still accepted
 */
public record KeyFetching(boolean discovery, List<Certificate> trust, Duration refresh) {
  static final KeyFetching DEFAULT = new KeyFetching(false, List.of(), Duration.ofSeconds(60));
}

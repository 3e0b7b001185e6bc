package org.mcvideo.client.login;

import java.net.URI;
import java.security.cert.Certificate;
import java.util.List;
import java.util.Optional;

/**
 * Where a client logs in.
 *
 * @param oauthClient the ID of a public client at the identity server
 * @param trust the authorities of the issuer's TLS certificate; if none, those of the JDK
 * @param user if present, a login as the holder of another MCVideo ID fails
 */
public record LoginSettings(
    URI issuer, String oauthClient, List<Certificate> trust, Optional<String> user) {}

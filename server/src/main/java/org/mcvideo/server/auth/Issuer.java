package org.mcvideo.server.auth;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.http.HttpResponse;
import java.text.ParseException;
import java.util.Map;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.WebClient;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.config.SigningKeys;

/** Asks the identity server for its keys. Every call blocks, for a bounded time. */
final class Issuer {
  /**
   * What the identity server publishes.
   *
   * @param metadata the discovery document; empty if the JWKS URL is configured
   * @param response the answer that held the keys
   */
  record Publication(
      Map<String, Object> metadata, HttpResponse<String> response, SigningKeys signing) {}

  /** The discovery document is that of an issuer with another name. */
  static final class OtherIssuerException extends IOException {
    private static final long serialVersionUID = 1;

    OtherIssuerException(String message) {
      super(message);
    }
  }

  private final ServerSettings.Tokens settings;
  private final WebClient web;

  Issuer(ServerSettings.Tokens settings) throws IOException {
    this.settings = settings;
    web = new WebClient(firstUrl(settings), settings.fetching().trust());
  }

  /** The JWKS URL, or else the discovery document's (OpenID Connect Discovery 4.1). */
  static URI firstUrl(ServerSettings.Tokens settings) {
    return settings
        .jwksUrl()
        .orElseGet(
            () ->
                URI.create(
                    settings.issuer().replaceFirst("/$", "")
                        + "/.well-known/openid-configuration"));
  }

  Publication fetch() throws IOException {
    URI url = firstUrl(settings);
    Map<String, Object> metadata = Map.of();
    if (settings.jwksUrl().isEmpty()) {
      metadata = discover(url);
      url = jwksUrl(metadata, url);
    }
    HttpResponse<String> response = web.get(url);
    try {
      return new Publication(metadata, response, SigningKeys.parse(response.body()));
    } catch (ParseException e) {
      throw new IOException(Printable.of(url) + ": " + e.getMessage(), e);
    }
  }

  private Map<String, Object> discover(URI url) throws IOException {
    String text = web.get(url).body();
    Map<String, Object> metadata;
    Object issuer;
    try {
      metadata = JSONObjectUtils.parse(text);
      issuer = metadata.get("issuer");
    } catch (ParseException | RuntimeException e) {
      throw new IOException(url + ": it is not a JSON object", e);
    }
    // OpenID Connect Discovery 4.3.
    if (!settings.issuer().equals(issuer)) {
      throw new OtherIssuerException(
          "%s: it names the issuer %s, and server.xml has %s"
              .formatted(url, AccessToken.quoted(issuer), AccessToken.quoted(settings.issuer())));
    }
    return metadata;
  }

  private static URI jwksUrl(Map<String, Object> metadata, URI from) throws IOException {
    if (!(metadata.get("jwks_uri") instanceof String url)) {
      throw new IOException(from + ": it has no jwks_uri");
    }
    try {
      return new URI(url);
    } catch (URISyntaxException e) {
      throw new IOException(from + ": its jwks_uri " + AccessToken.quoted(url) + " is no URL", e);
    }
  }
}

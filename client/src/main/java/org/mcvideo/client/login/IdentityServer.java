package org.mcvideo.client.login;

import com.nimbusds.jose.util.JSONObjectUtils;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.proc.BadJWTException;
import com.nimbusds.oauth2.sdk.AuthorizationCodeGrant;
import com.nimbusds.oauth2.sdk.AuthorizationGrant;
import com.nimbusds.oauth2.sdk.AuthorizationResponse;
import com.nimbusds.oauth2.sdk.ErrorObject;
import com.nimbusds.oauth2.sdk.ParseException;
import com.nimbusds.oauth2.sdk.RefreshTokenGrant;
import com.nimbusds.oauth2.sdk.ResponseType;
import com.nimbusds.oauth2.sdk.Scope;
import com.nimbusds.oauth2.sdk.TokenRequest;
import com.nimbusds.oauth2.sdk.TokenResponse;
import com.nimbusds.oauth2.sdk.http.HTTPResponse;
import com.nimbusds.oauth2.sdk.id.ClientID;
import com.nimbusds.oauth2.sdk.id.Issuer;
import com.nimbusds.oauth2.sdk.id.State;
import com.nimbusds.oauth2.sdk.pkce.CodeChallengeMethod;
import com.nimbusds.oauth2.sdk.pkce.CodeVerifier;
import com.nimbusds.oauth2.sdk.token.RefreshToken;
import com.nimbusds.oauth2.sdk.token.Tokens;
import com.nimbusds.openid.connect.sdk.AuthenticationRequest;
import com.nimbusds.openid.connect.sdk.Nonce;
import com.nimbusds.openid.connect.sdk.OIDCTokenResponseParser;
import com.nimbusds.openid.connect.sdk.claims.ACR;
import com.nimbusds.openid.connect.sdk.validators.IDTokenClaimsVerifier;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Map;
import org.mcvideo.client.login.Authenticator.RefusedException;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.WebClient;
import org.mcvideo.sip.message.SipUri;

/** The authorisation code flow with PKCE, and the refresh (TS 33.180 B.4, B.5). Calls block. */
final class IdentityServer {
  private static final String[] SCOPES = {"openid", "3gpp:mc:video_service"};
  private static final int CLOCK_SKEW_SECONDS = 60;

  private final LoginSettings settings;
  private final Issuer issuer;
  private final ClientID client;
  private final WebClient web;
  private final URI authorisationEndpoint;
  private final URI tokenEndpoint;

  /** Finds the endpoints by OpenID discovery. */
  IdentityServer(LoginSettings settings) throws IOException {
    this.settings = settings;
    issuer = new Issuer(settings.issuer());
    client = new ClientID(settings.oauthClient());
    web = new WebClient(settings.issuer(), settings.trust());
    URI url =
        URI.create(issuer.getValue().replaceFirst("/$", "") + "/.well-known/openid-configuration");
    String text = web.get(url).body();
    try {
      Map<String, Object> metadata = JSONObjectUtils.parse(text);
      if (!issuer.getValue().equals(metadata.get("issuer"))) {
        throw new IOException(
            url + ": it names another issuer, " + Printable.of(metadata.get("issuer")));
      }
      authorisationEndpoint = endpoint(metadata, "authorization_endpoint");
      tokenEndpoint = endpoint(metadata, "token_endpoint");
    } catch (java.text.ParseException | RuntimeException e) {
      throw new IOException(url + ": it is not an OpenID discovery document", e);
    }
  }

  private URI endpoint(Map<String, Object> metadata, String name)
      throws IOException, java.text.ParseException {
    URI url = JSONObjectUtils.getURI(metadata, name);
    if (url == null) {
      throw new IOException("the issuer's discovery document has no " + name);
    }
    return web.checked(url);
  }

  Tokens logIn(Authenticator authenticator) throws IOException {
    var state = new State();
    var nonce = new Nonce();
    var verifier = new CodeVerifier();
    URI answer =
        authenticator.logIn(
            web,
            redirect ->
                new AuthenticationRequest.Builder(
                        ResponseType.CODE, new Scope(SCOPES), client, redirect)
                    .endpointURI(authorisationEndpoint)
                    .state(state)
                    .nonce(nonce)
                    .acrValues(List.of(new ACR("3gpp:acr:password")))
                    .codeChallenge(verifier, CodeChallengeMethod.S256)
                    .build()
                    .toURI(),
            state.getValue());
    AuthorizationResponse response;
    try {
      response = AuthorizationResponse.parse(answer);
    } catch (ParseException e) {
      throw new IOException("the answer to the login cannot be read", e);
    }
    // RFC 6749 10.12 and RFC 9207.
    if (!state.equals(response.getState())
        || (response.getIssuer() != null && !issuer.equals(response.getIssuer()))) {
      throw new IOException("the answer to the login has another state or issuer");
    }
    if (!response.indicatesSuccess()) {
      throw failure("the login", response.toErrorResponse().getErrorObject());
    }
    if (response.toSuccessResponse().getAuthorizationCode() == null) {
      throw new IOException("the answer to the login has no code");
    }
    Tokens tokens =
        request(
            new AuthorizationCodeGrant(
                response.toSuccessResponse().getAuthorizationCode(),
                response.getRedirectionURI(),
                verifier));
    checkIdToken(tokens, nonce);
    return tokens;
  }

  /** A {@link RefusedException} means that the session is over. */
  Tokens refresh(RefreshToken token) throws IOException {
    return request(new RefreshTokenGrant(token));
  }

  private Tokens request(AuthorizationGrant grant) throws IOException {
    String form =
        new TokenRequest.Builder(tokenEndpoint, client, grant).build().toHTTPRequest().getBody();
    HttpResponse<String> answer =
        web.send(
            HttpRequest.newBuilder(tokenEndpoint)
                .header("Content-Type", "application/x-www-form-urlencoded")
                .header("Accept", "application/json")
                .POST(HttpRequest.BodyPublishers.ofString(form))
                .build());
    var converted = new HTTPResponse(answer.statusCode());
    converted.setHeader("Content-Type", "application/json");
    converted.setBody(answer.body());
    TokenResponse response;
    try {
      response = OIDCTokenResponseParser.parse(converted);
    } catch (ParseException e) {
      // The library's message may quote a token.
      throw new IOException("the answer of the token endpoint cannot be read");
    }
    if (!response.indicatesSuccess()) {
      throw failure("the token request", response.toErrorResponse().getErrorObject());
    }
    return response.toSuccessResponse().getTokens();
  }

  /** It came straight from the issuer, so its signature needs no check (OpenID Connect 3.1.3.7). */
  private void checkIdToken(Tokens tokens, Nonce nonce) throws IOException {
    if (tokens.toOIDCTokens().getIDTokenString() == null) {
      throw new RefusedException("the identity server gave no ID token");
    }
    try {
      JWTClaimsSet claims = tokens.toOIDCTokens().getIDToken().getJWTClaimsSet();
      new IDTokenClaimsVerifier(issuer, client, nonce, CLOCK_SKEW_SECONDS).verify(claims, null);
      if (claims.getClaim("mcvideo_id") instanceof String id
          && settings
              .user()
              .map(SipUri::identity)
              .filter(own -> !own.equals(SipUri.identity(id.strip())))
              .isPresent()) {
        throw new RefusedException(
            "the login is that of " + Printable.of(id) + ", not of " + settings.user().get());
      }
    } catch (BadJWTException | java.text.ParseException e) {
      throw new RefusedException("the ID token is not valid: " + Printable.of(e.getMessage()));
    }
  }

  private static IOException failure(String what, ErrorObject error) {
    if (error.getCode() == null) {
      return new IOException(what + " has HTTP status " + error.getHTTPStatusCode());
    }
    String text =
        what
            + " failed with "
            + Printable.of(error.getCode())
            + (error.getDescription() == null ? "" : ": " + Printable.of(error.getDescription()));
    boolean passing =
        error.getHTTPStatusCode() >= 429
            || List.of("server_error", "temporarily_unavailable").contains(error.getCode());
    return passing ? new IOException(text) : new RefusedException(text);
  }
}
